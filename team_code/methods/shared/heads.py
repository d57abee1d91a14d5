"""A network's outputs, which separate what an ECG shows from how each source labels it.

Hospitals label the same ECG differently. So a network has shared logits, an offset to them for each source,
and a source classifier. A prediction mixes the sources' outputs by the source classifier's probabilities.
An ECG that resembles no source gets the shared outputs, with textbook limits for the sinus rhythms.
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from team_code.learning.devices import Batch
from team_code.methods.shared.source_groups import SourceGroups
from team_code.records.labels.classes import ClassSet
from team_code.records.labels.findings import FIBRILLATION, FLUTTER, PACING, SINUS_BRADYCARDIA, SINUS_RHYTHM

NOT_SINUS = (FIBRILLATION, FLUTTER, PACING)
SOURCE_LOSS_WEIGHT = 0.02


@dataclass(frozen=True)
class OutputHeads:
    """The layout of a network's outputs, their loss, and the probabilities that they give.

    Attributes:
        class_set: The classes that are predicted.
        extras: The number of auxiliary targets, which are learnt but not predicted.
        sources: The number of sources in training.
    """

    class_set: ClassSet
    extras: int
    sources: int

    @property
    def sizes(self) -> list[int]:
        classes = len(self.class_set.classes)
        return [classes, self.extras, self.sources * classes, self.sources]

    def split(self, logits: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The shared logits, the auxiliary ones, each source's class logits, and the source classifier's."""
        shared, extras, offsets, source_logits = logits.split(self.sizes, dim=1)
        return shared, extras, shared[:, None] + offsets.unflatten(1, (self.sources, -1)), source_logits

    def loss(self, logits: Tensor, batch: Batch) -> Tensor:
        shared, extras, per_source, source_logits = self.split(logits)
        classes, source = shared.shape[1], batch["source"]
        own = (per_source * functional.one_hot(source, self.sources)[:, :, None]).sum(dim=1)
        truth = batch["targets"][:, :classes]
        if self.class_set.exclusive:
            labels = (
                functional.cross_entropy(own, truth) + functional.cross_entropy(shared, truth)
            ) / classes
        else:
            # The label mask: if a source never labels a class, its records are not negatives of it.
            weights = batch["labelled"]
            common = functional.binary_cross_entropy_with_logits(
                torch.cat([shared, extras], dim=1), batch["targets"], weights, reduction="sum"
            )
            by_source = functional.binary_cross_entropy_with_logits(
                own, truth, weights[:, :classes], reduction="sum"
            )
            labels = (by_source + common) / truth.numel()
        return labels / 2 + SOURCE_LOSS_WEIGHT * functional.cross_entropy(source_logits, source)

    def estimates(
        self,
        logits: Tensor,
        heart_rate: Tensor,
        coded_shares: Tensor,
        by_the_book: bool,
        source_groups: SourceGroups | None = None,
        source_probabilities: Tensor | None = None,
    ) -> Tensor:
        """Turn a network's outputs into probabilities.

        Args:
            logits: Shaped (examples, outputs).
            heart_rate: In beats a minute, shaped (examples,), and NaN where unknown.
            coded_shares: As `targets.coded_shares` gives them, shaped (sources, classes).
            by_the_book: Whether an ECG that resembles no source gets the textbook's rules.
            source_groups: The sources that count as one hospital. By default, each is its own.
            source_probabilities: Shaped (examples, sources). By default, they come from `logits`.

        Returns:
            Two values, shaped (examples, 2, classes): the probability of the finding, and the probability
            that the source would label that finding with the class's own code.
        """
        shared, _, per_source, source_logits = self.split(logits)
        if self.class_set.exclusive:
            shared, per_source = shared.softmax(-1), per_source.softmax(-1)
        else:
            shared, per_source = shared.sigmoid(), per_source.sigmoid()
        if source_probabilities is None:
            source_probabilities = source_logits.softmax(dim=1)
        by_source = torch.stack(
            [(per_source * source_probabilities[:, :, None]).sum(dim=1), source_probabilities @ coded_shares],
            dim=1,
        )
        if not by_the_book:
            return by_source
        textbook = torch.stack([self.by_the_book(shared, heart_rate), torch.ones_like(shared)], dim=1)
        unseen = (source_groups or SourceGroups.separate(self.sources)).unseen_weight(source_probabilities)
        return by_source.lerp(textbook, unseen[:, None, None])

    def by_the_book(self, shared: Tensor, heart_rate: Tensor) -> Tensor:
        """Apply the textbook limits: sinus rhythm is 60 to 100 beats a minute, and bradycardia under 60."""
        columns, textbook = self.class_set.columns, shared.clone()
        if self.class_set.exclusive or not {SINUS_RHYTHM, SINUS_BRADYCARDIA} <= columns.keys():
            return textbook
        slow, fast = (59.5 - heart_rate).sigmoid(), (heart_rate - 100.5).sigmoid()
        other = shared[:, [columns[code] for code in NOT_SINUS if code in columns]].sum(dim=1).clamp(max=1)
        textbook[:, columns[SINUS_BRADYCARDIA]] = slow * (1 - other)
        textbook[:, columns[SINUS_RHYTHM]] *= (1 - slow - fast).clamp(min=0)
        return torch.where(textbook.isnan(), shared, textbook)
