"""Converting records of any supported format to the Challenge's WFDB form."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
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
from team_code.running.preparing import digitized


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
        source: A file, or a folder, which is searched with its subfolders. Pages are digitised.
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
    names = record_names(entries)
    check_nothing_is_replaced(output, names)

    converted = Converted([], [])
    with progress("converting") as show:
        for done, (entry, name) in enumerate(zip(entries, names, strict=True), 1):
            try:
                record = read_labelled(entry, reading)
            except InputError as error:
                log.error("%s", error)
                converted.errors.append(str(error))
            else:
                for warning in record.warnings:
                    log.warning("%s: %s", entry.path, warning)
                converted.headers.append(write_record(replace(record, name=name), output))
            show(done / len(entries))
    return converted


def read_labelled(entry: Entry, reading: ReadOptions) -> Record:
    """Read a record, and turn its labels into SNOMED codes where they have one."""
    record = replace(digitized(entry), labels=entry.labels or ()) if entry.is_page else entry.read(reading)
    return replace(record, labels=tuple(dict.fromkeys(map(snomed_of, record.labels))))


def record_names(entries: Sequence[Entry]) -> list[str]:
    """A name for each record that WFDB allows, and that is unique in one folder even ignoring case."""
    names, taken = [], set()
    for entry in entries:
        name = plain = re.sub(r"[^\w-]", "_", entry.key)
        number = 1
        while name.casefold() in taken:
            name = f"{plain}-{(number := number + 1)}"
        names.append(name)
        taken.add(name.casefold())
    return names


def check_nothing_is_replaced(output: Path, names: Sequence[str]) -> None:
    if os.path.exists(output) and not output.is_dir():
        raise InputError(f"{output}: is a file. Name a folder for the records.")
    present = {name.casefold(): name for name in os.listdir(output)} if output.is_dir() else {}
    for file in (f"{name}{suffix}".casefold() for name in names for suffix in (".hea", ".mat")):
        if file in present:
            raise InputError(f"{output / present[file]}: is there already. Name a new or empty folder.")
