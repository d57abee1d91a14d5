"""One independent binary network per disease, as cnn-dig and cnn-ima have (Gliner et al. 2020)."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.devices import Batch, place
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.options import option, within
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.network_method import NetworkMethod
from team_code.records.record import Indices
from team_code.scoring.metrics import macro_auroc

MOST_REPEATS = 4  # how often one record may be drawn in an oversampled epoch


@dataclass(frozen=True)
class PerDiseaseOptions(Recipe):
    epoch_size: int = within(
        4096,
        0,
        meaning="Most examples in an epoch, drawn with the disease oversampled. 0 takes all, unbalanced",
    )
    tune_thresholds: bool = option(True, "Tune the thresholds on the validation records. Otherwise 0.5")
    hidden: int = option(128, "Units of the hidden dense layer")
    dropout: float = within(0.0, 0.0, 0.95, meaning="Dropout rate after each convolution")
    padded: bool = option(True, "Pad the input of each convolution with zeros")
    most_channels: int = option(64, "Limit on the channels, which double with each convolution")


OptionsType = TypeVar("OptionsType", bound=PerDiseaseOptions)
PAPER = {
    **{"optimizer": "adam", "learning_rate": 1e-4, "schedule": "constant", "epochs": 100},
    **{"epoch_size": 0, "tune_thresholds": False, "most_channels": 512, "validation_share": 0.05},
}


def blocks(
    inputs: int, first: int, count: int, kernel: tuple[int, int], options: PerDiseaseOptions
) -> nn.Sequential:
    """Blocks of a stride-2 convolution, batch norm, dropout and ReLU, whose channels double."""
    layers = nn.Sequential()
    padding = (kernel[0] // 2, kernel[1] // 2) if options.padded else (0, 0)
    for block in range(count):
        outputs = min(first * 2**block, options.most_channels)
        layers.append(nn.Conv2d(inputs, outputs, kernel, 2, padding, bias=False))
        layers.extend([nn.BatchNorm2d(outputs), nn.Dropout(options.dropout), nn.ReLU(inplace=True)])
        inputs = outputs
    return layers


def binary_head(features: int, hidden: int) -> nn.Sequential:
    """One hidden layer, and one logit."""
    return nn.Sequential(nn.Linear(features, hidden), nn.ReLU(), nn.Linear(hidden, 1))


class DiseaseNetworks(nn.Module):
    """The diseases' networks side by side. `offsets` correct each logit for its disease's oversampling."""

    offsets: Tensor

    def __init__(self, networks: list[nn.Module]) -> None:
        super().__init__()
        self.diseases = nn.ModuleList(networks)
        self.register_buffer("offsets", torch.zeros(len(networks)))

    def forward(self, *inputs: Tensor) -> Tensor:
        return torch.cat([disease(*inputs) for disease in self.diseases], dim=1) + self.offsets


class PerDisease(NetworkMethod[OptionsType]):
    """The networks share nothing, so a disease can be added without changing the others' results."""

    grows = True
    network: DiseaseNetworks
    earlier: Self | None = None  # the trained model that diseases are being added to

    @abstractmethod
    def build_one(self) -> nn.Module:
        """One disease's network, which gives logits shaped (examples, 1)."""

    def build(self) -> nn.Module:
        return DiseaseNetworks([self.build_one() for _ in self.class_set.classes])

    def activate(self, logits: Tensor) -> Tensor:
        # Column by column, since a vectorised sigmoid rounds differently once a column is added.
        each = torch.stack([column.contiguous().sigmoid() for column in logits.T], dim=1)
        return functional.normalize(each, p=1) if self.class_set.exclusive else each

    def pool(self, examples: Probabilities) -> Probabilities:
        return np.array([column.mean() for column in examples.T])

    def inherit(self, earlier: Self) -> None:
        self.earlier = earlier

    def fit(self, corpus: Corpus, run: Run) -> None:
        self.start(run)
        kept = len(self.earlier.class_set.classes) if self.earlier else 0
        if self.earlier:
            for column, disease in enumerate(self.earlier.network.diseases):
                self.network.diseases[column] = place(disease, run.device)
            self.network.offsets[:kept] = self.earlier.network.offsets
        counts = corpus.truth[corpus.training].sum(axis=0)
        columns = [column for column in range(kept, len(counts)) if counts[column]]
        for done, column in enumerate(columns):
            name = self.class_set.classes[column]
            torch.manual_seed(run.seed_for(name))
            self.network.diseases[column] = self.build_one()
            task, offset = self.disease_task(corpus, column)
            self.network.offsets[column] = offset
            train_network(
                self.network.diseases[column], task, self.options, run.share(1 / (len(columns) - done)), name
            )

    def disease_task(self, corpus: Corpus, column: int) -> tuple[TrainingTask, float]:
        """The training task of one disease, and the offset to its logit that corrects for oversampling."""
        training, validation = (
            rows[corpus.known[rows, column]] for rows in (corpus.training, corpus.validation)
        )
        corpus = replace(corpus, training=training, validation=validation)
        cache, ill = corpus.cache, corpus.truth[corpus.training, column]
        sides = corpus.training[ill], corpus.training[~ill]
        size = min(self.options.epoch_size, 2 * len(ill))
        share = float(np.clip(ill.mean(), 0.25, 0.75))
        drawn = [min(math.ceil(size * share), MOST_REPEATS * len(sides[0]))]
        drawn.append(min(size - drawn[0], MOST_REPEATS * len(sides[1])))
        balanced = min(drawn) > 0
        offset = math.log(len(sides[0]) / drawn[0] * drawn[1] / len(sides[1])) if balanced else 0.0

        def epoch_rows(random: np.random.Generator) -> Indices:
            if not balanced:
                return cache.rows_of(corpus.training)
            chosen = [np.resize(random.permutation(side), n) for side, n in zip(sides, drawn, strict=True)]
            return cache.draw_rows(np.concatenate(chosen), random)

        def loss(logits: Tensor, batch: Batch) -> Tensor:
            return functional.binary_cross_entropy_with_logits(logits[:, 0], batch["truth"][:, column])

        def scores(logits: Tensor, truth: Labels, _: Labels) -> dict[str, float]:
            return {"auroc": macro_auroc(truth[:, [column]], logits.cpu().numpy())}

        task = replace(self.training_task(corpus), epoch_rows=epoch_rows, loss=loss, scores=scores)
        if balanced:
            # Balance validation in the same way, or its loss would favour a network that never says yes.
            positive, random = corpus.truth[corpus.validation, column], np.random.default_rng(0)
            negatives = random.permutation(corpus.validation[~positive])
            negatives = negatives[: positive.sum() * drawn[1] // drawn[0]]
            rows = cache.draw_rows(np.concatenate([corpus.validation[positive], negatives]), random)
            task = replace(task, validation_rows=rows if positive.sum() >= 10 else rows[:0])
        return task, offset

    def tune(self, truth: Labels, probabilities: Probabilities) -> None:
        if self.options.tune_thresholds:
            super().tune(truth, probabilities)
