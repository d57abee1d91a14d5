"""A network method with the shared parts that concern labels: their mask, calibration and the decision."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from team_code.learning.calibration import calibrated, fit_calibration
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities, with_best_reward
from team_code.learning.devices import Arrays, Batch
from team_code.learning.loop import train_network
from team_code.learning.run import Run
from team_code.methods.network_method import NetworkMethod, RecipeType
from team_code.methods.shared.heads import OutputHeads
from team_code.methods.shared.options import SharedParts
from team_code.methods.shared.targets import (
    coded_shares,
    extra_targets,
    label_mask,
    merged_truth,
    source_numbers,
    training_targets,
)
from team_code.records.labels.findings import BIGEMINY, PAC, PVC, VENTRICULAR_ECTOPICS
from team_code.records.record import Indices

# Premature beats and their patterns. One window that shows them is enough for the whole record.
TRANSIENT = (PVC, VENTRICULAR_ECTOPICS, "17338001", PAC, "63593006", "251164006", BIGEMINY, "251180001")
FEWEST_TO_CALIBRATE = 20  # validation records


class SharedPartsMethod(NetworkMethod[RecipeType]):
    """With every part off, this is a `NetworkMethod`. Its network must have `output_count` outputs."""

    @property
    def parts(self) -> SharedParts:
        return self.options if isinstance(self.options, SharedParts) else SharedParts()

    @property
    def has_heads(self) -> bool:
        """Whether the network has outputs for the sources and the auxiliary targets, besides the classes'."""
        return "coded_shares" in self.facts

    @property
    def heads(self) -> OutputHeads:
        return OutputHeads(self.class_set, self.facts["extras"], len(self.facts["coded_shares"]))

    @property
    def output_count(self) -> int:
        """How many logits the network must give."""
        return sum(self.heads.sizes) if self.has_heads else len(self.class_set.classes)

    def with_sources(self, corpus: Corpus) -> Corpus:
        """Without the label mask, all records count as from one source."""
        return corpus if self.parts.label_mask else replace(corpus, sources=np.zeros_like(corpus.sources))

    def needs_heads(self, corpus: Corpus) -> bool:
        if self.parts.label_mask and source_numbers(corpus).any():
            return True
        with_extras = self.parts.extra_labels and not self.class_set.exclusive
        return with_extras and extra_targets(corpus, self.class_set).size > 0

    def truth(self, corpus: Corpus) -> Labels:
        return merged_truth(corpus, self.class_set) if self.needs_heads(corpus) else corpus.truth

    def fit_heads(self, corpus: Corpus, rarity_weight: float = 0.0) -> Arrays:
        """Lay out the outputs for this corpus, and return what the loss needs, with a row for each record."""
        corpus = self.with_sources(corpus)
        heads, targets = training_targets(corpus, self.class_set, self.parts.extra_labels, rarity_weight)
        self.facts |= {"extras": heads.extras, "coded_shares": coded_shares(corpus, targets, self.class_set)}
        return targets | {"truth": corpus.truth, "known": corpus.known}

    def fit(self, corpus: Corpus, run: Run) -> None:
        if not self.needs_heads(corpus):
            return super().fit(corpus, run)
        targets, task = self.fit_heads(corpus), self.training_task(corpus)

        def load(rows: Indices) -> Arrays:
            return {key: array[corpus.cache.owners[rows]] for key, array in targets.items()} | task.load(rows)

        self.start(run)
        train_network(self.network, replace(task, load=load), self.options, run)

    def loss(self, logits: Tensor, batch: Batch) -> Tensor:
        return self.heads.loss(logits, batch) if self.has_heads else super().loss(logits, batch)

    def activate(self, logits: Tensor) -> Tensor:
        """With heads, the two values of `OutputHeads.estimates` for each example."""
        if not self.has_heads:
            return super().activate(logits)
        shares = torch.tensor(self.facts["coded_shares"], device=logits.device)
        # Nothing trains a source's offset for a class that it does not label, so that is still random.
        shared, extras, offsets, sources = logits.split(self.heads.sizes, dim=1)
        logits = torch.cat([shared, extras, offsets * (shares.flatten() > 0), sources], dim=1)
        return self.heads.estimates(logits, logits.new_empty(0), shares, by_the_book=False)

    def scored_probabilities(self, logits: Tensor) -> Tensor:
        return self.activate(logits).prod(dim=1) if self.has_heads else self.activate(logits)

    def window_estimates(self, records: Sequence[Arrays]) -> list[np.ndarray]:
        """For each record, an array shaped (examples, 2, classes), as `OutputHeads.estimates` gives it."""
        windows = self.per_record(records, self.infer)
        return windows if self.has_heads else [np.stack([each, np.ones_like(each)], 1) for each in windows]

    @property
    def is_adjusted(self) -> bool:
        return self.has_heads or "slope" in self.facts

    def estimates(self, records: Sequence[Arrays]) -> tuple[Probabilities, Probabilities]:
        if not self.is_adjusted:
            return super().estimates(records)
        windows = self.window_estimates(records)
        findings = np.stack([self.pool(each[:, 0]) for each in windows])
        if "slope" in self.facts:
            findings = calibrated(findings, self.facts["slope"], np.array(self.facts["offsets"]))
        return findings, findings * np.stack([each[:, 1].mean(axis=0) for each in windows])

    def probabilities(self, records: Sequence[Arrays]) -> Probabilities:
        return self.estimates(records)[0] if self.is_adjusted else super().probabilities(records)

    @cached_property
    def transient(self) -> Labels:
        return self.class_set.encode(TRANSIENT) & (self.parts.windows and not self.class_set.exclusive)

    def pool(self, examples: Probabilities) -> Probabilities:
        return np.where(self.transient, examples.max(axis=0), examples.mean(axis=0))

    def calibrate(self, corpus: Corpus, probabilities: Probabilities) -> Probabilities:
        if not self.parts.calibrate or len(probabilities) < FEWEST_TO_CALIBRATE or self.class_set.exclusive:
            return probabilities
        records, truth = corpus.validation[: len(probabilities)], self.truth(corpus)
        source = source_numbers(self.with_sources(corpus))
        labelled = (
            label_mask(corpus, truth, source)[source[records]] & corpus.known[records] & (probabilities > 0)
        )
        slope, offsets = fit_calibration(truth[records], probabilities, labelled)
        self.facts |= {"slope": slope, "offsets": offsets.tolist()}
        return calibrated(probabilities, slope, offsets)

    def tune(self, truth: Labels, probabilities: Probabilities) -> None:
        if not (self.parts.reward_decision and self.class_set.headline == "challenge_metric"):
            super().tune(truth, probabilities)

    def decide(self, probabilities: Probabilities) -> Labels:
        labels = super().decide(probabilities)
        return (
            with_best_reward(labels, probabilities, self.class_set) if self.parts.reward_decision else labels
        )
