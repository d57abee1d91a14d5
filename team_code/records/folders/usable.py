"""Which of a folder's labelled records a class set can use, and what is known of each."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError, log
from team_code.records.folders.entry import Entry
from team_code.records.labels.classes import PTBXL_TASKS, ClassSet
from team_code.records.labels.diagnoses import name_of

Labelled = tuple[list[Entry], list[tuple[str, ...]]]
PTBXL_VALIDATION_FOLD, PTBXL_TEST_FOLD = 9, 10


def known_truth(
    entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], classes: ClassSet
) -> NDArray[np.bool_]:
    """Whether each record's truth is known for each class, shaped (records, classes)."""
    return np.array([classes.known(own, entry.unknown) for entry, own in zip(entries, labels, strict=True)])


def usable_records(
    entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], classes: ClassSet
) -> Labelled:
    """Without the records that are unknown for every class. It says how many each class lacks."""
    known = known_truth(entries, labels, classes)
    counts = [
        f"{name_of(name)} for {count}"
        for name, count in zip(classes.classes, (~known).sum(axis=0), strict=True)
        if count
    ]
    if counts:
        log.warning(
            "of %d records, the truth is unknown of %s. Those are left out of that class's loss and score.",
            *(len(entries), "; ".join(counts)),
        )
    usable = np.asarray(known.any(axis=1))
    if classes in PTBXL_TASKS:
        usable &= [classes.encode(own).any() for own in labels]
        if not usable.all():
            log.info(
                "as in PTB-XL's benchmark, the %d records with none of the classes are left out",
                (~usable).sum(),
            )
    if not usable.any():
        raise InputError(f"no record has a known label of {classes.name}. Check --classes and --labels.")
    return chosen(entries, labels, usable.tolist())


def has_ptbxl_folds(entries: Sequence[Entry], classes: ClassSet, fold: int) -> bool:
    """Whether this is one of PTB-XL's tasks, on records of this fold and of others."""
    return classes in PTBXL_TASKS and {fold} < {entry.fold for entry in entries}


def ptbxl_part(
    entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], classes: ClassSet, test: bool
) -> Labelled:
    """For one of PTB-XL's tasks, its test fold or else the rest. For any other, all the records."""
    if not has_ptbxl_folds(entries, classes, PTBXL_TEST_FOLD):
        return list(entries), list(labels)
    log.info(
        "as in PTB-XL's benchmark, fold %d is %s",
        PTBXL_TEST_FOLD,
        "scored alone" if test else "kept for testing",
    )
    return chosen(entries, labels, [(entry.fold == PTBXL_TEST_FOLD) == test for entry in entries])


def chosen(entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], flags: Sequence[bool]) -> Labelled:
    return list(compress(entries, flags)), list(compress(labels, flags))
