"""Converting records of any supported format to the Challenge's WFDB form."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError, log
from team_code.progress import progress
from team_code.records.folders.entry import Entry
from team_code.records.folders.listing import holds_many
from team_code.records.folders.search import find_one, not_recognised, search_folder
from team_code.records.labels.diagnoses import snomed_of
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Record
from team_code.records.writing import write_record
from team_code.running.batches import page_workers
from team_code.running.ordered_map import ordered_map
from team_code.running.sources import Ecg, error_message, read_ecgs


class Converted(NamedTuple):
    """What a conversion did.

    Attributes:
        headers: The `.hea` files that were written.
        errors: A message for each record that could not be read.
    """

    headers: list[Path]
    errors: list[str]


def convert(
    source: Path, output: Path, labels: Path | None = None, reading: ReadOptions = NO_OPTIONS
) -> Converted:
    """Write NAME.hea and NAME.mat for each record of a file or folder.

    Args:
        source: A file, or a folder, which is searched with its subfolders. Pages are digitised, and each
            ECG of a file of several becomes a record, such as NAME-page2.
        output: The folder to write to. No file in it is replaced.
        labels: A label table, which replaces the records' own labels.
        reading: The rate, unit and lead names to use where a file does not state them.

    Returns:
        The headers that were written, and a message for each record that could not be read.

    Raises:
        InputError: If a folder holds no record, the table cannot be used, or an output file already
            exists or cannot be written.
    """
    if holds_many(source):
        entries, unrecognised = search_folder(source, labels, pages=True)
        if unrecognised:
            log.warning("%s: %s", source, not_recognised(unrecognised))
    else:
        entries = [find_one(source, labels)]
    if unsure := sum(bool(entry.unknown) for entry in entries):
        log.warning(
            "a header cannot say that a label is unknown, as it is for %d records. Keep using the table.",
            unsure,
        )
    names = record_names(entries)
    check_nothing_is_replaced(output, names)

    converted, taken = Converted([], []), set(map(str.casefold, names))
    read = partial(read_entry, read_options=reading)
    with (
        ordered_map(read, entries, page_workers(entries), signal_bytes) as pending,
        progress("converting") as show,
    ):
        for done, (entry, name, result) in enumerate(zip(entries, names, pending, strict=True), 1):
            ecgs = result()
            if len(ecgs) > 1 and (entry.labels or entry.age is not None or entry.sex):
                log.warning("%s: holds several ECGs, and each gets the file's row of the table", entry.path)
            for ecg in ecgs:
                if not ecg.record:
                    log.error("%s", ecg.error)
                    converted.errors.append(str(ecg.error))
                    continue
                for warning in ecg.record.warnings:
                    log.warning("%s: %s", ecg.place, warning)
                own_name = name_of_page(name, ecg.pages[0], taken, output) if ecg.pages else name
                record = replace(with_snomed_labels(ecg.record), name=own_name)
                converted.headers.append(write_record(record, output))
            show(done / len(entries))
    return converted


def read_entry(entry: Entry, read_options: ReadOptions) -> list[Ecg]:
    """Its ECGs without their pictures, which are large. What cannot be read is an `Ecg` with the error."""
    ecgs: list[Ecg] = []
    try:
        ecgs.extend(replace(ecg, paper=None) for ecg in read_ecgs(entry, read_options))
    except Exception as error:  # noqa: BLE001 - one odd file must not lose a run of thousands.
        ecgs.append(Ecg(str(entry.path), entry.name, error=InputError(error_message(entry.path, error))))
    return ecgs


def signal_bytes(ecgs: Sequence[Ecg]) -> int:
    return sum(ecg.record.signal.nbytes for ecg in ecgs if ecg.record)


def with_snomed_labels(record: Record) -> Record:
    """Turn its labels into SNOMED codes where they have one."""
    return replace(record, labels=tuple(dict.fromkeys(map(snomed_of, record.labels))))


def record_names(entries: Sequence[Entry]) -> list[str]:
    taken: set[str] = set()
    return [take_name(entry.key, taken) for entry in entries]


def name_of_page(name: str, page: int, taken: set[str], output: Path) -> str:
    """Where a file's ECGs begin is known only once it is read, so their names are checked only then."""
    from team_code.paper.digitize import page_name

    own_name = take_name(page_name(name, page), taken)
    check_nothing_is_replaced(output, [own_name])
    return own_name


def take_name(wanted: str, taken: set[str]) -> str:
    """A name that WFDB allows, and that is unique in one folder even ignoring case. It joins `taken`."""
    name = plain = re.sub(r"[^\w-]", "_", wanted)
    number = 1
    while name.casefold() in taken:
        name = f"{plain}-{(number := number + 1)}"
    taken.add(name.casefold())
    return name


def check_nothing_is_replaced(output: Path, names: Sequence[str]) -> None:
    if os.path.exists(output) and not output.is_dir():
        raise InputError(f"{output}: is a file. Name a folder for the records.")
    present = {name.casefold(): name for name in os.listdir(output)} if output.is_dir() else {}
    for file in (f"{name}{suffix}".casefold() for name in names for suffix in (".hea", ".mat")):
        if file in present:
            raise InputError(f"{output / present[file]}: is there already. Name a new or empty folder.")
