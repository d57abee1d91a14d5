"""Our own training code beside the libraries that could replace it.

python -m benchmarks.learning muon [--no-bfloat16]   CPU time of a training step, beside torch's Muon
python -m benchmarks.learning splits DATA/train      the balance of five folds, beside scikit-learn's
python -m benchmarks.learning calibration DATA/test  log loss after calibration, beside scikit-learn's
"""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedGroupKFold
from torch import nn

import team_code
from benchmarks.trials import print_header, print_row
from team_code.cli.running import new_app, run_app
from team_code.learning.calibration import calibrated, fit_calibration, log_odds
from team_code.learning.devices import CPU, fast_dtype, mixed_precision, place
from team_code.learning.muon import NARROWEST, Muon
from team_code.learning.splits import assign_parts
from team_code.methods.layers import ResNet
from team_code.records.folders import find_records
from team_code.records.labels.classes import class_set
from team_code.running.gathering import labelled_records

CLASSES = class_set("challenge2020")
app = new_app()


def cpu_milliseconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return 1000 * (time.process_time() - started)


@app.command()
def muon(bfloat16: bool = True, repeats: int = 15) -> None:
    """On the compact se-resnet34. --no-bfloat16 imitates a CPU without bfloat16 instructions."""
    if not bfloat16:
        os.environ["ONEDNN_MAX_CPU_ISA"] = "AVX2"  # oneDNN reads this when it is first used.
        torch.cpu.get_capabilities = dict  # type: ignore[assignment]
    network, signal = place(ResNet(12, 16, 5, reduction=16), CPU), torch.randn(64, 12, 700)
    kernels = [each for each in network.parameters() if each.ndim == 4 and min(each.shape[:2]) >= NARROWEST]
    # torch's Muon gets matrices of its own, and is not charged for copying them back into the kernels.
    matrices = [nn.Parameter(kernel.detach().flatten(1).clone()) for kernel in kernels]
    ours, theirs = Muon(kernels), torch.optim.Muon(matrices, adjust_lr_fn="match_rms_adamw")

    def backward() -> None:
        network.zero_grad()
        with mixed_precision(CPU):
            features = network(signal)
        features.float().square().mean().backward()
        for matrix, kernel in zip(matrices, kernels, strict=True):
            assert kernel.grad is not None
            matrix.grad = kernel.grad.flatten(1).clone()

    times = [[cpu_milliseconds(work) for work in (backward, ours.step, theirs.step)] for _ in range(repeats)]
    print_header(["Precision", "Forward and backward", "Our Muon", "torch's Muon"])
    print_row(fast_dtype(CPU), *(f"{each:.0f} ms" for each in np.median(times, axis=0)))


@app.command()
def splits(train: Path, records: int = 2000, repeats: int = 5) -> None:
    """scikit-learn takes one label a record, so it gets the rarest. A fold should hold a fifth of a class."""
    everything = np.array([CLASSES.encode(labels) for labels in labelled_records(train, None)[1]])
    misses = []
    for seed in range(repeats):
        truth = np.random.default_rng(seed).permutation(everything)[:records]
        groups, totals = np.arange(len(truth)), truth.sum(axis=0)
        rarest = np.where(truth.any(axis=1), np.where(truth, totals, np.inf).argmin(axis=1), -1)
        parts = assign_parts(truth, groups, [0.2] * 5, seed)
        ours = [np.flatnonzero(parts == part) for part in range(5)]
        theirs = [fold for _, fold in StratifiedGroupKFold(5).split(truth, rarest, groups)]
        misses.append([[truth[fold].sum(axis=0) - totals / 5 for fold in folds] for folds in (ours, theirs)])
    print_header(["Splitter", "Mean miss, in records of a class in a fold", "Worst"])
    for name, miss in zip(["Ours", "StratifiedGroupKFold"], np.abs(misses).swapaxes(0, 1), strict=True):
        print_row(name, f"{miss.mean():.2f}", f"{miss.max():.1f}")


@app.command()
def calibration(test: Path, repeats: int = 10) -> None:
    """The shipped model's uncalibrated output on PTB-XL: fitted on some records, scored on 1,000 others."""
    model = team_code.load_model(device="cpu")
    del model.method.facts["slope"]
    entries = [entry for entry in find_records(test) if entry.source == "HR"][:1500]
    batches = [entries[start : start + 64] for start in range(0, len(entries), 64)]
    chances = np.concatenate([model.probabilities([entry.read() for entry in batch]) for batch in batches])
    truth = np.array([CLASSES.encode(entry.read_labels()) for entry in entries])
    present = np.flatnonzero(truth.any(axis=0))
    chances, truth = chances[:, present], truth[:, present]

    def losses(size: int, seed: int) -> list[float]:
        order = np.random.default_rng(seed).permutation(len(truth))
        fitted, scored = order[:size], order[-1000:]
        ours = calibrated(chances[scored], *fit_calibration(truth[fitted], chances[fitted]))
        theirs, odds = chances[scored].copy(), log_odds(chances)[:, :, None]
        for column in np.flatnonzero(truth[fitted].any(axis=0)):  # It refuses a class with no positive.
            platt = LogisticRegression().fit(odds[fitted, column], truth[fitted, column])
            theirs[:, column] = platt.predict_proba(odds[scored, column])[:, 1]
        return [log_loss(truth[scored].ravel(), each.ravel()) for each in (chances[scored], ours, theirs)]

    print_header(["Records to fit on", "Uncalibrated", "Ours", "LogisticRegression for each class"])
    for size in (50, 200, 500):
        means = np.mean([losses(size, seed) for seed in range(repeats)], axis=0)
        print_row(size, *(f"{each:.4f}" for each in means))


if __name__ == "__main__":
    run_app(app)
