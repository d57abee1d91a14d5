"""What the interpretation asks of a trained model, and the model's classes as diagnoses."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from team_code.interpretation.diagnosis import Diagnosis
from team_code.records.labels.classes import NAMED_SETS
from team_code.records.labels.diagnoses import name_of
from team_code.records.labels.findings import CLINICAL, FIBRILLATION, INFARCTION, ISCHAEMIA
from team_code.records.record import Record

FEWEST_TO_TRUST = 100  # training records of a class


class Classifier(Protocol):
    """The part of `Model` that a reading uses. Importing `Model` itself would load torch."""

    @property
    def classes(self) -> tuple[str, ...]: ...

    @property
    def examples(self) -> tuple[int, ...]: ...

    def probabilities(self, records: Sequence[Record]) -> NDArray[np.floating]: ...

    def decide(self, probabilities: NDArray[np.floating]) -> NDArray[np.bool_]: ...


def classes_of(model: Classifier, probabilities: NDArray[np.floating]) -> list[tuple[Diagnosis, ...]]:
    """For each row of probabilities, every class of the model, the likeliest first."""
    answers = []
    for chances, labels in zip(probabilities, model.decide(probabilities), strict=True):
        rows = zip(model.classes, chances.tolist(), labels.tolist(), model.examples, strict=True)
        classes = [
            Diagnosis(code, name_of(code), chance, label and chance > 0, examples < FEWEST_TO_TRUST)
            for code, chance, label, examples in rows
        ]
        answers.append(tuple(sorted(classes, key=lambda each: -each.probability)))
    return answers


def learnt(model: Classifier, classes: Sequence[Diagnosis]) -> list[Diagnosis]:
    """Leave out the classes without training records, whose probability of 0 means nothing."""
    unlearnt = {code for code, examples in zip(model.classes, model.examples, strict=True) if not examples}
    return [each for each in classes if each.code not in unlearnt]


def knows_serious_findings(model: Classifier) -> bool:
    """Whether the model has learnt enough of the serious findings for a reading to say `normal`."""
    examples = dict(zip(model.classes, model.examples, strict=True))
    return model.classes == NAMED_SETS[CLINICAL].classes and all(
        examples[code] >= FEWEST_TO_TRUST for code in (INFARCTION, ISCHAEMIA, FIBRILLATION)
    )
