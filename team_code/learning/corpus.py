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
    """

    cache: Cache
    labels: list[tuple[str, ...]]
    truth: NDArray[np.bool_]
    sources: NDArray[np.str_]
    training: Indices
    validation: Indices
    names: Sequence[str] = ()
    fingerprints: Sequence[str] = ()
