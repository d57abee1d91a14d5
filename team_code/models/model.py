"""A trained model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from team_code.errors import InputError
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.devices import Arrays
from team_code.methods.inputs import method_input
from team_code.methods.method import Method
from team_code.methods.own.code import Code, faults_of
from team_code.records.labels.classes import ClassSet
from team_code.records.record import Record


def anonymous(record: Record) -> Record:
    """The record without its name and labels, so that a method cannot use them."""
    return replace(record, name="", labels=())


@dataclass(frozen=True, eq=False)
class Model:
    """A trained classifier, as `train` and `load_model` return it.

    Attributes:
        method_name: The method's name in `twelvelead methods`, such as "fusion".
        preset: "compact", "paper" or "shared".
        method: The trained method itself, with its `options` and `thresholds`.
        examples: The number of training records of each class, in the order of `classes`.
        training: How it was trained: the `records`, their `sources`, the `seed` and the loss `history`.
        validation: Its scores on the validation records, with the keys of `Scores.to_json` except
            `confusion`. It is empty if no records were held out.
        code: The user's code that it runs, or None for one of twelvelead's methods.
        tables: The text of its folder's tables of "validation" predictions and of "training" records.
    """

    method_name: str
    preset: str
    method: Method[Any]
    examples: tuple[int, ...]
    training: dict[str, Any] = field(default_factory=dict)
    validation: dict[str, Any] = field(default_factory=dict)
    code: Code | None = field(default=None, repr=False)
    tables: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def class_set(self) -> ClassSet:
        """The classes, with the labels that count as each and the metric that they are judged by."""
        return self.method.class_set

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes in the order of every result's columns: SNOMED CT codes, or your own labels."""
        return self.class_set.classes

    def probabilities(self, records: Sequence[Record]) -> Probabilities:
        """Estimate the probability of each class in each ECG.

        Args:
            records: ECGs, as `read_record` returns them. They may differ in rate, length and leads.

        Returns:
            Probabilities from 0 to 1, shaped (records, classes). A class with no training record has 0.

        Raises:
            InputError: If the method cannot use one of the records, or the device fails.
        """
        inputs, prepared = [method_input(record) for record in records], []
        with faults_of(self.code):
            batch = self.method.prepare_batch(inputs) if inputs else []
        for arrays in batch:
            if isinstance(arrays, InputError):
                raise arrays
            prepared.append(arrays)
        return self.probabilities_of(prepared)

    def probabilities_of(self, prepared: Sequence[Arrays]) -> Probabilities:
        """Do as `probabilities` does, for records that are already prepared.

        Args:
            prepared: What `method.prepare` gave for each record.

        Returns:
            Probabilities from 0 to 1, shaped (records, classes).

        Raises:
            DeviceError: If the device fails.
        """
        if not len(prepared):
            return np.zeros((0, len(self.classes)))
        with faults_of(self.code):
            return self.possible(self.method.probabilities(prepared))

    def answers(self, prepared: Sequence[Arrays]) -> tuple[Labels, Probabilities]:
        """Compute what the Challenge's output files hold.

        With the label mask, as in `fusion`, a model allows for how a record's source is likely to label it,
        so these labels can differ from `decide` of these probabilities.

        Args:
            prepared: What `method.prepare` gave for each record.

        Returns:
            The labels as booleans, and the probabilities, both shaped (records, classes).

        Raises:
            DeviceError: If the device fails.
        """
        findings, coded = self.estimates(prepared)
        return self.decide(np.nan_to_num(coded)), findings

    def estimates(self, prepared: Sequence[Arrays]) -> tuple[Probabilities, Probabilities]:
        """Compute the two probabilities of `Method.estimates`.

        Args:
            prepared: What `method.prepare` gave for each record.

        Returns:
            That the ECG shows each finding, and that its source would also label it so. Both are shaped
            (records, classes).

        Raises:
            DeviceError: If the device fails.
        """
        if not len(prepared):
            return self.probabilities_of([]), self.probabilities_of([])
        with faults_of(self.code):
            findings, coded = map(self.possible, self.method.estimates(prepared))
        return findings, coded

    def possible(self, probabilities: Probabilities) -> Probabilities:
        """Set the probability of each class without a training record to 0.

        Args:
            probabilities: The method's own, shaped (records, classes).

        Returns:
            A corrected copy. If the class set has one label a record, each row is scaled to sum to 1.
        """
        probabilities = probabilities.astype(float).clip(0, 1) * self.learnt()
        if self.class_set.exclusive:
            probabilities /= probabilities.sum(axis=1, keepdims=True).clip(1e-30)
        return probabilities

    def decide(self, probabilities: Probabilities) -> Labels:
        """Choose each record's labels by the model's decision rule.

        The published methods compare each probability with a threshold. For the Challenge's classes, `fusion`
        and a plain network take the set of labels with the highest expected reward.

        Args:
            probabilities: As `probabilities` returns them, shaped (records, classes).

        Returns:
            Booleans in the same shape, true for each class that is predicted.
        """
        return self.method.decide(probabilities) & self.learnt()

    def learnt(self) -> Labels:
        """Tell which classes the model can predict.

        Returns:
            Booleans shaped (classes,), true for each class that had a training record.
        """
        return np.array(self.examples) > 0
