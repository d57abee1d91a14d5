"""Several trained models as one method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities, with_best_reward
from team_code.learning.devices import CPU, Arrays
from team_code.learning.options import Options
from team_code.learning.run import Run
from team_code.learning.stacking import Stack
from team_code.methods.method import Method, Weights
from team_code.models.model import Model
from team_code.records.labels.classes import ClassSet
from team_code.records.record import Record

ENSEMBLE = "ensemble"


class Ensemble(Method[Options]):
    """Its `facts` are those of a `Stack`. With no facts it has one member, and answers as that does."""

    def __init__(self, options: Options, class_set: ClassSet, members: Sequence[Model] = ()) -> None:
        super().__init__(options, class_set)
        self.members = list(members)
        self.device = next((each.method.device for each in members if each.method.device != CPU), CPU)
        # Otherwise a page is digitised, and a member that reads pages draws its own.
        self.reads_images = all(each.method.reads_images for each in members)  # type: ignore[misc]

    def untrained(self) -> Self:
        members = [replace(each, method=each.method.untrained(), tables={}) for each in self.members]
        for copy, member in zip(members, self.members, strict=True):
            copy.method.facts, copy.method.thresholds = member.method.facts, member.method.thresholds
        return type(self)(self.options, self.class_set, members)

    def prepare(self, record: Record) -> Arrays:
        return joined([member.method.prepare(record) for member in self.members])

    def prepare_batch(self, records: Sequence[Record], training: bool = False) -> list[Arrays | InputError]:
        results: list[Arrays | InputError] = []
        for prepared in zip(*(member.method.prepare_batch(records) for member in self.members), strict=True):
            errors = [each for each in prepared if isinstance(each, InputError)]
            results.append(errors[0] if errors else joined(prepared))
        return results

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays:
        return joined([member.method.prepare_image(image, False) for member in self.members])

    def fit(self, corpus: Corpus, run: Run) -> None:
        raise InputError(
            "an ensemble is not trained. Train its members, and join them with `twelvelead ensemble`."
        )

    def estimates(self, records: Sequence[Arrays]) -> tuple[Probabilities, Probabilities]:
        answers = [
            member.estimates([part_of(arrays, number) for arrays in records])
            for number, member in enumerate(self.members)
        ]
        if not self.facts:
            return answers[0]
        findings, coded = map(np.array, zip(*answers, strict=True))
        return Stack.from_json(self.facts).estimates(findings, coded, learnt_by(self.members))

    def probabilities(self, records: Sequence[Arrays]) -> Probabilities:
        return self.estimates(records)[0]

    def decide(self, probabilities: Probabilities) -> Labels:
        if not self.facts:
            return self.members[0].decide(probabilities)
        return with_best_reward(super().decide(probabilities), probabilities, self.class_set)

    def weights(self) -> Weights:
        # Copies, since the same model may be a member twice, and a file cannot share tensors.
        return {
            key: value.clone()
            for key, value in joined([each.method.weights() for each in self.members]).items()
        }

    def restore(self, weights: Weights, device: torch.device) -> None:
        self.device = device
        for number, member in enumerate(self.members):
            member.method.restore(part_of(weights, number), device)


def learnt_by(members: Sequence[Model]) -> Labels:
    return np.array([member.learnt() for member in members])


def joined(parts: Sequence[dict]) -> dict:
    """The members' arrays or weights in one table, under each member's number."""
    return {f"{number}/{key}": value for number, part in enumerate(parts) for key, value in part.items()}


def part_of(table: dict, number: int) -> dict:
    prefix = f"{number}/"
    return {key.removeprefix(prefix): value for key, value in table.items() if key.startswith(prefix)}
