"""What is installed, which devices work, and whether each trains and agrees with the CPU."""

import copy
import os
import platform
import re
import shutil
from dataclasses import dataclass, replace
from importlib import metadata

import numpy as np
import torch
from torch import nn

from team_code.learning import devices
from team_code.learning.devices import CPU, MATCHING_TORCH, fast_dtype, mixed_precision, place, to_device
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.layers import ResNet
from team_code.models.folder import open_model
from team_code.signals.simulation import simulate_record

EXAMPLES = 64
MOST_LOSS = 0.35  # half the loss of guessing
MOST_DIFFERENCE = 0.03  # in a probability, which allows for a GPU's mixed precision


@dataclass(frozen=True)
class Checkup:
    """One device's result. `fault` is empty if it passed. A figure that was not reached is None."""

    device: str
    description: str = ""
    loss: float | None = None
    difference: float | None = None
    fault: str = ""


def versions() -> dict[str, str]:
    found = {"system": platform.platform(), "Python": platform.python_version()}
    try:
        required = metadata.requires("twelvelead") or []
    except metadata.PackageNotFoundError:  # It runs from a checkout, as in the Challenge's image.
        required = ["numpy", "scipy"]
    for name in ["twelvelead", *(re.split(r"[^\w-]", each)[0] for each in required if "extra" not in each)]:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    build = f"CUDA {torch.version.cuda}" if torch.version.cuda else "no CUDA"
    return found | {
        "torch": f"{torch.__version__}, {f'ROCm {torch.version.hip}' if torch.version.hip else build}"
    }


def hints() -> list[str]:
    """Why a GPU that the machine seems to have is not among torch's devices."""
    if devices.accelerators() or not shutil.which("nvidia-smi"):
        return []
    if not torch.version.cuda:
        return [f"An NVIDIA driver is installed, but this torch was built without CUDA. {MATCHING_TORCH}."]
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [f"CUDA_VISIBLE_DEVICES is '{visible}', which names no GPU. Unset it to use one."]
    return ["An NVIDIA driver is installed, but torch finds no GPU. Run nvidia-smi to see why."]


def check_device(name: str) -> Checkup:
    device, checkup = torch.device(name), Checkup(name)
    if cause := devices.why_unusable(device):
        return replace(checkup, fault=f"unusable ({cause}). {devices.cure_for(cause)}.")
    try:
        checkup = replace(checkup, description=describe(device))
        loss, difference = train_small_network(device)
        checkup = replace(checkup, loss=loss)
        if device != CPU:
            difference = float(np.maximum(difference, shipped_model_difference(name)))
    except Exception as error:  # noqa: BLE001 - any error on a device is what this check reports.
        return replace(checkup, fault=f"failed ({devices.first_sentence(error)}).")
    checkup = replace(checkup, difference=difference)
    if not loss < MOST_LOSS:
        return replace(
            checkup, fault="does not learn. Train with --set mixed_precision=false or --device cpu."
        )
    if not difference < MOST_DIFFERENCE:
        return replace(checkup, fault="disagrees with the CPU. Give --device cpu.")
    return checkup


def describe(device: torch.device) -> str:
    precision = f"trains in {str(fast_dtype(device)).removeprefix('torch.')}"
    if device.type == "cuda":
        gpu = torch.cuda.get_device_properties(device)
        return f"{gpu.name}, {gpu.total_memory / 1e9:.0f} GB, {precision}"
    return f"threads {torch.get_num_threads()}, {precision}" if device == CPU else precision


def train_small_network(device: torch.device) -> tuple[float, float]:
    """Train a small network with the real training loop to tell slow sine waves from fast ones.

    Returns the loss, and how far the device's probabilities are from those of the CPU in float32.
    """
    random, fast = np.random.default_rng(0), np.arange(EXAMPLES)[:, None] % 2
    phases = random.uniform(0, 2 * np.pi, (EXAMPLES, 12, 1))
    waves = np.sin(phases + (0.2 + 0.4 * fast[:, None]) * np.arange(128))
    arrays = {"signal": waves + random.normal(0, 0.3, waves.shape), "truth": fast.astype(float)}
    task = TrainingTask(
        epoch_rows=lambda _: np.arange(EXAMPLES // 2),
        validation_rows=np.arange(EXAMPLES // 2, EXAMPLES),
        load=lambda rows: {key: array[rows] for key, array in arrays.items()},
        inputs=lambda batch, _: (batch["signal"],),
        loss=lambda logits, batch: nn.functional.binary_cross_entropy_with_logits(logits, batch["truth"]),
    )
    torch.manual_seed(0)
    network, run = nn.Sequential(ResNet(12, 16, 3, depths=(1,)), nn.Linear(16, 1)), Run(device)
    train_network(network, task, Recipe(epochs=8, optimizer="muon", learning_rate=0.02), run, str(device))

    @torch.no_grad()
    def probabilities(on: torch.device, mixed: bool) -> torch.Tensor:
        with mixed_precision(on, mixed):
            logits = place(copy.deepcopy(network), on)(to_device(arrays, on)["signal"])
        return logits.float().sigmoid().cpu()

    difference = (probabilities(device, True) - probabilities(CPU, False)).abs().max().item()
    return min(row.get("validation_loss", np.inf) for row in run.history[str(device)]), difference


def shipped_model_difference(device: str) -> float:
    records = [simulate_record(f"R{number}", 0) for number in range(4)]
    here, there = (open_model(None, each).probabilities(records) for each in ("cpu", device))
    return float(np.abs(here - there).max())
