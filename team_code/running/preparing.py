"""From a file to a method's examples, whether it holds a signal or a page.

Importing this does not load torch, so that a worker that only prepares records starts quickly.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.methods.inputs import method_input
from team_code.records.fingerprint import fingerprint
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.records.record import Record
from team_code.running.sources import only_ecg, read_ecgs

if TYPE_CHECKING:
    from team_code.learning.devices import Arrays

MOST_HELD_BYTES = 16 * 2**20  # the most signal that is held for preparing together
ONE_ECG_TO_A_FILE = "Each needs a file of its own here, which `twelvelead convert` writes."


class Preparer(Protocol):
    """The part of a `Method` that prepares its examples."""

    reads_images: ClassVar[bool]

    def prepare_batch(self, records: Sequence[Record], training: bool) -> list[Arrays | InputError]: ...

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays: ...


@dataclass(frozen=True)
class Prepared:
    """The examples of one record or, if there are none, the `error` that says why."""

    arrays: Arrays
    warnings: tuple[str, ...] = ()
    fingerprint: str = ""
    error: str = ""


def prepared_bytes(batch: Sequence[Prepared]) -> int:
    return sum(array.nbytes for prepared in batch for array in prepared.arrays.values())


def prepare_entries(
    method: Preparer,
    entries: Sequence[Entry],
    reading: ReadOptions,
    training: bool = False,
    with_fingerprints: bool = False,
) -> list[Prepared]:
    """Read the entries and prepare them together. One that fails gets an error, and the rest go on.

    The records get their fingerprints in training, or if they are asked for.
    """
    results: dict[Entry, Prepared] = {}
    held: dict[Entry, Record] = {}
    for entry in entries:
        try:
            ecgs = read_ecgs(entry, reading, as_image=method.reads_images)
            ecg = only_ecg(ecgs, entry.path, ONE_ECG_TO_A_FILE)
            if ecg.record:
                held[entry] = method_input(ecg.record)
            else:
                assert ecg.image is not None
                results[entry] = prepare_image(method, ecg.image, training, with_fingerprints)
        except Exception as error:  # noqa: BLE001 - one bad record must not end a run of thousands.
            results[entry] = failure(entry, error)
        if sum(record.signal.nbytes for record in held.values()) > MOST_HELD_BYTES:
            results |= prepare_records(method, held, training, with_fingerprints)
            held = {}
    if held:
        results |= prepare_records(method, held, training, with_fingerprints)
    return [results[entry] for entry in entries]


def prepare_records(
    method: Preparer, records: dict[Entry, Record], training: bool, with_fingerprints: bool = False
) -> dict[Entry, Prepared]:
    results: dict[Entry, Prepared] = {}
    try:
        batch = method.prepare_batch(list(records.values()), training)
        for (entry, record), arrays in zip(records.items(), batch, strict=True):
            digest = fingerprint(record) if training or with_fingerprints else ""
            if isinstance(arrays, InputError):
                results[entry] = replace(failure(entry, arrays), fingerprint=digest)
            else:
                results[entry] = Prepared(arrays, record.warnings, digest)
    except Exception as error:  # noqa: BLE001 - retrying the records one by one finds the bad one.
        for entry, record in records.items():
            if len(records) > 1:
                results |= prepare_records(method, {entry: record}, training, with_fingerprints)
            else:
                results[entry] = failure(entry, error)
    return results


def failure(entry: Entry, error: Exception) -> Prepared:
    if not isinstance(error, InputError):
        return Prepared({}, error=f"{entry.path}: could not be prepared ({type(error).__name__}: {error}).")
    named = entry.name in error.message.origin
    return Prepared({}, error=str(error) if named else f"{entry.path}: {error}")


def prepare_image(
    method: Preparer, image: NDArray[np.uint8], training: bool, with_fingerprint: bool = False
) -> Prepared:
    digest = hashlib.sha256(image.tobytes()).hexdigest() if training or with_fingerprint else ""
    return Prepared(method.prepare_image(image, training), fingerprint=digest)
