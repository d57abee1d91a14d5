"""From a training folder to a corpus: its records are prepared once, in parallel, into the cache."""

import functools
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.cache import Cache, write_cache
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels
from team_code.learning.options import Options
from team_code.learning.run import Run
from team_code.learning.splits import link_records, split_off, strata_of
from team_code.methods.method import Method
from team_code.progress import progress
from team_code.records.folders import find_labelled
from team_code.records.folders.entry import Entry
from team_code.records.folders.usable import known_truth
from team_code.records.labels.classes import ClassSet
from team_code.records.labels.columns import Table
from team_code.records.reader import ReadOptions
from team_code.records.record import Indices
from team_code.running.training_blocks import prepared_blocks

MOST_NAMED = 20  # bad records that get a warning each
ENOUGH_TO_PROJECT = 100  # Records from which the cache's size is estimated; with fewer, a long one misleads.
HEADROOM = 1.1  # multiplies that estimate, to allow for its error and for the checkpoints


class Everyone(NamedTuple):
    """What a split needs of all of a folder's records, and which of them were `prepared`."""

    strata: Labels
    groups: Indices
    prepared: Indices


@dataclass(frozen=True)
class Gathered:
    """A folder's prepared records, before they are split. The fields are as in `Corpus`.

    Records with the same number in `groups` share a patient or a signal, so a split keeps them together.
    `skipped` counts the records that could not be prepared, and `everyone` describes those too.
    """

    cache: Cache
    labels: list[tuple[str, ...]]
    truth: Labels
    sources: np.ndarray
    groups: Indices
    skipped: int
    entries: Sequence[Entry] = ()
    unknown: Labels | None = None
    stated: Labels | None = None
    everyone: Everyone | None = None

    def corpus(self, records: Indices, options: Options, seed: int) -> Corpus:
        """These records, split into training and validation."""
        return self.with_split(
            *split(records, strata_of(self.truth, self.sources), self.groups, options, seed)
        )

    def whole_corpus(self, options: Options, seed: int) -> Corpus:
        """All records, split as if none had been skipped, so that every method gets the same split."""
        if everyone := self.everyone:
            parts = split(np.arange(len(everyone.groups)), everyone.strata, everyone.groups, options, seed)
            training, validation = (np.flatnonzero(np.isin(everyone.prepared, part)) for part in parts)
            if len(training) and len(validation):
                return self.with_split(training, validation)
        return self.corpus(np.arange(len(self.labels)), options, seed)

    def with_split(self, training: Indices, validation: Indices) -> Corpus:
        return Corpus(
            *(self.cache, self.labels, self.truth, self.sources, training, validation),
            names=[entry.key for entry in self.entries],
            fingerprints=self.cache.notes["fingerprints"],
            unknown=self.unknown,
            stated=self.stated,
            unsure_labels=frozenset(label for entry in self.entries for label in entry.unknown),
        )

    def with_fold_held_out(self, fold: int) -> Corpus:
        held_out = np.array([entry.fold == fold for entry in self.entries])
        is_linked = np.isin(self.groups, self.groups[held_out])
        return self.with_split(np.flatnonzero(~is_linked), np.flatnonzero(held_out))


def split(
    records: Indices, strata: Labels, groups: Indices, options: Options, seed: int
) -> tuple[Indices, Indices]:
    training, validation = split_off(records, options.validation_share, strata, groups, seed)
    if options.training_share < 1:
        training, _ = split_off(training, 1 - options.training_share, strata, groups, seed)
    return training, validation


def labelled_records(data: Path, table: Table | None) -> tuple[list[Entry], list[tuple[str, ...]]]:
    entries = find_labelled(data, table)
    if not entries:
        raise InputError(f"{data}: holds only pages, which carry no labels. Name a table with --labels.")
    labels: list[tuple[str, ...]] = [()] * len(entries)
    for index, entry in enumerate(entries):
        with suppress(InputError):  # The same error is reported when the record is prepared.
            labels[index] = entry.read_labels()
    return entries, labels


def check_some_labelled(data: Path, labels: Sequence[tuple[str, ...]], classes: ClassSet) -> None:
    if not any(names and classes.encode(names).any() for names in labels):
        found = ", ".join(sorted({name for names in labels for name in names})[:6]) or "none"
        raise InputError(
            f"{data}: no record has a label of the class set {classes.name} (labels found: {found}). "
            "Choose the set with --classes, or give the labels with --labels."
        )


def preparing_order(count: int) -> list[int]:
    """Shuffled, so that the records prepared by a deadline are a random sample."""
    return np.random.default_rng(0).permutation(count).tolist()


def fill_cache(
    path: Path, method: Method[Any], entries: Sequence[Entry], reading: ReadOptions, run: Run
) -> None:
    order = preparing_order(len(entries))
    kept, fingerprints, errors, refused, doubtful = [], [], [], [], 0
    with write_cache(path) as writer, progress("preparing records") as show:
        waiting, started = iter(order), time.monotonic()
        for block in prepared_blocks(method.untrained(), [entries[index] for index in order], reading):
            writer.add([prepared.arrays for prepared in block if not prepared.error])
            for prepared, index in zip(block, waiting, strict=False):
                doubtful += bool(prepared.warnings)
                if not prepared.error:
                    kept.append(index)
                    fingerprints.append(prepared.fingerprint)
                    continue
                errors.append(prepared.error)
                refused.append((index, prepared.fingerprint))
                if len(errors) <= MOST_NAMED:
                    log.warning("skipped %s", prepared.error)
            done = len(kept) + len(errors)
            show(done / len(entries))
            if done >= min(ENOUGH_TO_PROJECT, len(entries) / 10):
                in_time = done * run.seconds_left() / max(time.monotonic() - started, 1e-9)
                check_room(path.parent, writer.bytes, min(len(entries) - done, in_time) / done)
            if not run.seconds_left() and 64 <= len(kept) < len(entries) - len(errors):
                log.warning(
                    "the time limit allowed preparing only %d of %d records.", len(kept), len(entries)
                )
                break
        if len(errors) > len(kept):
            raise InputError(
                f"{len(errors)} of {len(errors) + len(kept)} records cannot be used, which is too many to "
                f"train on. `twelvelead check` lists them. The first: {errors[0]}"
            )
        writer.notes = {
            "kept": kept,
            "fingerprints": fingerprints,
            "skipped": len(errors),
            "refused": refused,
        }
    if errors:
        log.warning("skipped %d of %d records. `twelvelead check` lists them.", len(errors), len(entries))
    if doubtful:
        log.info("records kept despite a warning: %d. `twelvelead check` lists them.", doubtful)


def check_room(folder: Path, written: int, growth: float) -> None:
    """Refuse a cache that would fill the disk, when it has `growth` times its size still to write."""
    free = shutil.disk_usage(folder).free
    if HEADROOM * written * growth > free:
        needed, room = HEADROOM * written * (1 + growth) / 1e9, (free + written) / 1e9
        raise InputError(
            f"{folder}: the prepared records need about {needed:.3g} GB, and its disk has {room:.3g} GB. "
            "Free some space, put the model on another disk, or use fewer records or a smaller preset."
        )


def open_cache(
    path: Path, entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], classes: ClassSet
) -> Gathered:
    cache = Cache(path)
    kept, order = cache.notes["kept"], preparing_order(len(entries))
    fingerprints = dict(
        [*zip(kept, cache.notes["fingerprints"], strict=True), *cache.notes.get("refused", ())]
    )
    # Two hospitals may number their patients alike; keeping those together too does no harm.
    groups = link_records(
        [fingerprints.get(index) for index in order], [entries[index].patient for index in order]
    )
    truth = np.array([classes.encode(labels[index]) for index in order])
    sources, prepared = np.array([entries[index].source for index in order]), np.argsort(order)[kept]
    own_entries, own_labels = [entries[index] for index in kept], [labels[index] for index in kept]
    stated_by = functools.cache(classes.among)
    return Gathered(
        cache,
        own_labels,
        truth[prepared],
        sources[prepared],
        groups[prepared],
        cache.notes["skipped"],
        own_entries,
        ~known_truth(own_entries, own_labels, classes),
        np.array([stated_by(entry.stated) for entry in own_entries]),
        Everyone(strata_of(truth, sources), groups, prepared),
    )
