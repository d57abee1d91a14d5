"""The tables in a model folder: its validation predictions, and the records that it trained on."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from team_code.records.labels.classes import ClassSet
from team_code.scoring.metrics import Tally

RECORD_COLUMNS = {"names": "record", "sources": "source", "fingerprints": "fingerprint"}
CLASS_COLUMNS = {"truth": "true_", "probabilities": "predicted_", "labels": "label_", "coded": "coded_"}


@dataclass(frozen=True)
class Predictions:
    """A model's answers for records that it did not train on. The last five are shaped (records, classes).

    Attributes:
        names: The records' names.
        sources: The hospital or data set of each.
        fingerprints: A digest of each one's samples, by which another model's table knows it.
        truth: Whether each class is true.
        probabilities: That the ECG shows the finding.
        labels: Whether it is predicted.
        coded: The probability that the record's source labels it so, which the labels are decided on.
        known: Whether the truth is known. Where it is not, the table leaves it blank.
    """

    names: NDArray[np.str_]
    sources: NDArray[np.str_]
    fingerprints: NDArray[np.str_]
    truth: NDArray[np.bool_]
    probabilities: NDArray[np.floating]
    labels: NDArray[np.bool_]
    coded: NDArray[np.floating]
    known: NDArray[np.bool_]

    def rows(self, chosen: Sequence[int]) -> Self:
        return type(self)(*(getattr(self, each.name)[list(chosen)] for each in fields(self)))

    def tally(self, class_set: ClassSet) -> Tally:
        return Tally(self.truth, self.labels, self.probabilities, class_set, known=self.known)

    def to_csv(self, classes: Sequence[str]) -> str:
        """The `coded_` columns are left out where they would repeat the `predicted_` ones."""
        kinds = list(CLASS_COLUMNS)[: -1 if np.array_equal(self.coded, self.probabilities) else None]
        numbers = np.hstack([getattr(self, kind) for kind in kinds])
        numbers[:, : len(classes)][~self.known] = np.nan
        header = [
            *RECORD_COLUMNS.values(),
            *(CLASS_COLUMNS[kind] + name for kind in kinds for name in classes),
        ]
        records = zip(self.names, self.sources, self.fingerprints, numbers.tolist(), strict=True)
        return as_csv(
            [
                header,
                *([*words, *(f"{each:.6g}".replace("nan", "") for each in row)] for *words, row in records),
            ]
        )

    @classmethod
    def from_csv(cls, text: str, classes: Sequence[str]) -> Self:
        _, *rows = csv.reader(io.StringIO(text, newline=""))
        names, sources, fingerprints = np.array([row[: len(RECORD_COLUMNS)] for row in rows]).T
        numbers = np.array([[cell or "nan" for cell in row[len(RECORD_COLUMNS) :]] for row in rows], float)
        truth, probabilities, labels, *coded = np.hsplit(numbers, numbers.shape[1] // len(classes))
        return cls(
            names,
            sources,
            fingerprints,
            truth > 0,
            probabilities,
            labels > 0,
            (coded or [probabilities])[0],
            ~np.isnan(truth),
        )


def on_common_records(tables: Sequence[Predictions]) -> list[Predictions]:
    """Each table's rows for the records that all of them have, in the same order."""
    places = [
        {record: row for row, record in enumerate(zip(each.names, each.fingerprints, strict=True))}
        for each in tables
    ]
    common = [record for record in places[0] if all(record in each for each in places)]
    return [
        table.rows([rows[record] for record in common]) for table, rows in zip(tables, places, strict=True)
    ]


def training_table(fingerprints: Iterable[str]) -> str:
    return as_csv([["fingerprint"], *([each] for each in sorted(set(fingerprints)))])


def trained_on(table: str) -> set[str]:
    """The fingerprints in a `training_table`."""
    return set(table.split()[1:])


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
