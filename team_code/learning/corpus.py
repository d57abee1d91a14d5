"""What a method learns from: prepared examples, their records' labels and sources, and a split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from team_code.learning.cache import Cache
from team_code.records.record import Indices


@dataclass(frozen=True)
class Corpus:
    """A prepared training set.

    Attributes:
        cache: The examples of every record.
        labels: Each record's labels as they were read, including those outside the class set.
        truth: Whether each record has each class, shaped (records, classes).
        sources: The name of each record's source, such as a hospital or a database.
        training: The indices of the records to train on.
        validation: The indices of the records that are held out for validation.
        names: Each record's name in its folder.
        fingerprints: A digest of each record's samples.
        unknown: Where a record's truth is not known, shaped like `truth`, which is false there.
        stated: Where a table gave an explicit yes or no, in the same shape.
        unsure_labels: The labels that are unknown for some record, in the class set or not.
    """

    cache: Cache
    labels: list[tuple[str, ...]]
    truth: NDArray[np.bool_]
    sources: NDArray[np.str_]
    training: Indices
    validation: Indices
    names: Sequence[str] = ()
    fingerprints: Sequence[str] = ()
    unknown: NDArray[np.bool_] | None = None
    stated: NDArray[np.bool_] | None = None
    unsure_labels: frozenset[str] = frozenset()

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.ones_like(self.truth) if self.unknown is None else ~self.unknown
