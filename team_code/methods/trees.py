"""Boosted trees, one model per class, kept in their library's own text format and never pickled."""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.run import Run
from team_code.methods.method import Weights
from team_code.progress import progress
from team_code.records.record import Signal

PREFIX = "trees."


def tree_threads() -> int:
    """The number of threads for LightGBM and XGBoost. 0 stands for their default.

    On macOS they and torch each load an OpenMP runtime, and more than one thread is reported to crash:
    https://github.com/pytorch/pytorch/issues/191933
    """
    return 1 if sys.platform == "darwin" else 0


def within_tree_threads() -> AbstractContextManager[Any]:
    """Apply `tree_threads` to calls that take no thread count. Import the tree library before this."""
    return threadpool_limits(tree_threads(), "openmp") if tree_threads() else nullcontext()


def fit_each_class(truth: Labels, run: Run, fit_one: Callable[[Labels, Run], bytes]) -> list[bytes]:
    models = []
    with progress("growing trees") as show:
        for column, target in enumerate(truth.T):
            share = run.share(1 / (truth.shape[1] - column))
            models.append(fit_one(target, share))
            if not share.seconds_left():
                run.cut_short["trees"] = "not all trees were grown"
            show(len(models) / truth.shape[1])
    return models


def trees_to_weights(models: Sequence[bytes]) -> Weights:
    return {
        f"{PREFIX}{column}": torch.frombuffer(bytearray(model), dtype=torch.uint8)
        for column, model in enumerate(models)
    }


def take_trees(weights: Weights, classes: int) -> list[bytes]:
    """Remove the trees from `weights`, and return them."""
    return [weights.pop(f"{PREFIX}{column}").numpy().tobytes() for column in range(classes)]


def fit_lightgbm(features: Signal, truth: Labels, rounds: int, run: Run) -> list[bytes]:
    import lightgbm

    settings = {"objective": "binary", "learning_rate": 0.05, "num_leaves": 15, "feature_fraction": 0.2}
    settings |= {"lambda_l2": 10, "max_bin": 63, "seed": run.seed, "verbose": -1, "deterministic": True}
    settings |= {"force_col_wise": True, "min_data_in_leaf": min(20, max(len(truth) // 10, 1))}
    settings |= {"num_threads": tree_threads()}
    table = lightgbm.Dataset(features, truth[:, 0], params=settings).construct()

    def fit_one(target: Labels, share: Run) -> bytes:
        booster = lightgbm.Booster(settings, table.set_label(target))
        for _ in range(rounds):
            if booster.update() or not share.seconds_left():
                break
        return booster.model_to_string().encode()

    with within_tree_threads():
        return fit_each_class(truth, run, fit_one)


def open_lightgbm(models: Sequence[bytes]) -> list[Any]:
    import lightgbm

    with within_tree_threads():
        return [lightgbm.Booster(model_str=model.decode()) for model in models]


def normalised(probabilities: Probabilities, exclusive: bool) -> Probabilities:
    """With one label per record, the classes' separate probabilities are made to sum to 1."""
    return (
        probabilities / probabilities.sum(axis=1, keepdims=True).clip(1e-12) if exclusive else probabilities
    )
