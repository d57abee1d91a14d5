"""SE-ResNet34 and its baselines (Jia et al. 2020). See docs/methods/se-resnet34.md."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from team_code.errors import InputError
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Probabilities
from team_code.learning.devices import Arrays, Batch
from team_code.learning.options import option, within
from team_code.learning.run import Run
from team_code.methods.inputs import random_crop
from team_code.methods.layers import ResNet, compressed
from team_code.methods.method import Weights
from team_code.methods.shared.options import ALL_PARTS
from team_code.methods.shared.signal_method import SignalMethod, SignalOptions
from team_code.methods.trees import (
    fit_lightgbm,
    normalised,
    open_lightgbm,
    take_trees,
    trees_to_weights,
    within_tree_threads,
)
from team_code.records.record import Signal


@dataclass(frozen=True)
class ResNetOptions(SignalOptions):
    width: int = option(16, "Width of the first stage in channels, which doubles with each stage")
    kernel: int = option(5, "Length of the residual blocks' kernels, in samples")
    crop_seconds: float = within(7.0, 1, 10, meaning="Seconds cut at random from the 10 s in training")
    epochs: int = 12
    learning_rate: float = 4e-3
    _: KW_ONLY
    compress: bool = option(
        False, "Compress amplitudes with asinh, so that the QRS does not drown small waves"
    )


@dataclass(frozen=True)
class BoostedOptions(ResNetOptions):
    rounds: int = option(100, "Boosting rounds of LightGBM, for each class")

    def __post_init__(self) -> None:
        if self.label_mask or self.extra_labels or self.calibrate or self.windows:
            raise InputError(
                "the trees of resnet50-lightgbm cannot use windows, label_mask, extra_labels or calibrate. "
                "Use resnet50."
            )


PAPER = {
    **{"rate": 500, "width": 64, "kernel": 7, "crop_seconds": 10, "validation_share": 0.2},
    **{"optimizer": "adam", "learning_rate": 1e-3, "schedule": "constant", "epochs": 50, "batch_size": 32},
}
SHARED = {
    **{"compress": True, "width": 24, "crop_seconds": 5},
    **{"epochs": 13, "batch_size": 96, "weight_decay": 0.15, "keep": "last"},
}


class ResNetClassifier(nn.Module):
    def __init__(self, body: ResNet, classes: int) -> None:
        super().__init__()
        self.body = body
        self.head = nn.Linear(body.features + 4, classes)

    def features(self, signal: Tensor, patient: Tensor) -> Tensor:
        return torch.cat([self.body(signal), patient], dim=1)

    def forward(self, signal: Tensor, patient: Tensor) -> Tensor:
        return self.head(self.features(signal, patient))


class SeResNet34(SignalMethod[ResNetOptions]):
    """ResNet-34 with squeeze-and-excitation gates, age and sex (Jia et al. 2020)."""

    presets = {
        "compact": ResNetOptions(optimizer="muon"),
        "paper": ResNetOptions().changed(PAPER),
        "shared": ResNetOptions(optimizer="muon").changed(ALL_PARTS | SHARED),
    }
    reduction: ClassVar[int] = 16
    bottleneck: ClassVar[bool] = False
    network: ResNetClassifier

    def crop(self, signal: Tensor) -> Tensor:
        return random_crop(signal, round(self.options.crop_seconds * self.options.rate))

    def signal_input(self, batch: Batch, training: bool) -> Tensor:
        signal = super().signal_input(batch, training)
        return compressed(signal, 4) if self.options.compress else signal

    def build(self) -> nn.Module:
        body = ResNet(12, self.options.width, self.options.kernel, self.reduction, self.bottleneck)
        return ResNetClassifier(body, self.output_count)


class ResNet34(SeResNet34):
    """Baseline of se-resnet34: the same without the gates."""

    reduction = 0


class ResNet50(ResNet34):
    """Baseline of se-resnet34: 50 layers of bottleneck blocks."""

    bottleneck = True


class ResNet50LightGbm(ResNet50):
    """Baseline of se-resnet34: LightGBM on the last two layers of resnet50."""

    presets = {"compact": BoostedOptions(optimizer="muon"), "paper": BoostedOptions().changed(PAPER)}
    options: BoostedOptions
    boosters: list[Any]

    def masks_unknown_labels(self) -> bool:
        return False

    def last_two_layers(self, records: Sequence[Arrays]) -> Signal:
        def compute(batch: Batch) -> Tensor:
            features = self.network.features(*self.inputs(batch, False))
            return torch.cat([features, self.network.head(features)], dim=1)

        return np.concatenate(self.per_record(records, compute))

    def fit(self, corpus: Corpus, run: Run) -> None:
        super().fit(corpus, run.share(0.6))
        reading, features = run.share(0.6), []
        order = np.random.default_rng(run.seed).permutation(corpus.training)
        for records in np.array_split(order, len(order) // 32 + 1):
            features.append(self.last_two_layers([corpus.cache.record(record) for record in records]))
            if not reading.seconds_left():
                break
        table = np.concatenate(features)
        trees = fit_lightgbm(table, corpus.truth[order[: len(table)]], self.options.rounds, run)
        self.boosters = open_lightgbm(trees)

    def probabilities(self, records: Sequence[Arrays]) -> Probabilities:
        features = self.last_two_layers(records)
        columns = [booster.predict(features, num_threads=1) for booster in self.boosters]
        return normalised(np.column_stack(columns), self.class_set.exclusive)

    def weights(self) -> Weights:
        with within_tree_threads():
            trees = [booster.model_to_string().encode() for booster in self.boosters]
        return super().weights() | trees_to_weights(trees)

    def restore(self, weights: Weights, device: torch.device) -> None:
        self.boosters = open_lightgbm(take_trees(weights, len(self.class_set.classes)))
        super().restore(weights, device)
