"""Listing a folder's records, each with a unique key, its source and its row of any label table."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError, log
from team_code.records.folders.entry import Entry
from team_code.records.folders.listing import REFERENCE_TABLE, folder_contents
from team_code.records.formats.registry import format_names
from team_code.records.labels.columns import Table
from team_code.records.labels.data_sets import CHAPMAN_NAME, CHAPMAN_TABLES, chapman_table
from team_code.records.labels.matching import PTBXL_NAME
from team_code.records.labels.tables import (
    PTBXL_TABLE,
    Row,
    ptbxl_row,
    ptbxl_table_above,
    read_table,
)
from team_code.records.reader import main_file
from team_code.records.record import stem_of

_BATCH_FOLDER = re.compile(r"g?\d+|records[15]00")
_PREFIX = re.compile(r"[^\W\d_]*")
_MOST_SOURCES, _MOST_NAMED = 50, 3
_NO_ROW = Row((), None, None, None, None, None)


class Found(NamedTuple):
    entries: list[Entry]
    unrecognised: list[str]  # Paths relative to the folder.


def find_records(
    folder: Path | str, labels: Table | None = None, *, pages: bool = False, use_tables: bool = True
) -> list[Entry]:
    """List the records in a folder and its subfolders, without reading their samples.

    Args:
        folder: The folder, or a file of many records.
        labels: A label table. It replaces the records' own labels, and records that it does not name are
            left out. Without it, a REFERENCE.csv in the folder is used in the same way.
        pages: Whether to list pictures and PDFs too.
        use_tables: If false, no table's labels are used and no record is left out.

    Returns:
        An entry for each record, sorted by path. Damaged records are listed too.

    Raises:
        InputError: If the folder is missing or holds no record, or the table cannot be used.
    """
    return search_folder(folder, labels, pages=pages, use_tables=use_tables).entries


def search_folder(
    folder: Path | str, labels: Table | None = None, *, pages: bool = False, use_tables: bool = True
) -> Found:
    """What `find_records` gives, and the files that it passes over as not recognised."""
    folder = Path(folder)
    files, tables, unrecognised = folder_contents(folder, pages)
    if labels is not None:
        name = Path(labels).name
        files, unrecognised = (
            [file for file in listed if not (file.endswith(name) and _is_same(folder / file, labels))]
            for listed in (files, unrecognised)
        )
    if not files:
        cure = (
            f"{not_recognised(unrecognised)}. Use one of: {format_names()}."
            if unrecognised
            else "Check the path."
        )
        raise InputError(f"holds no records, nor do its subfolders. {cure}", origin=folder)

    ptbxl = _ptbxl_rows(folder, files, tables, strict=use_tables and labels is None)
    files = _without_low_rate_copies(files)
    # The driver reads no table. To match its keys, choose them before a table leaves records out.
    keys, sources = _keys(files), _sources(folder, files, ptbxl)
    rows, left_out = _label_rows(folder, files, tables, labels) if use_tables else ({}, set())
    if left_out:
        log.info(
            "%s: %d of %d records are not in the label table, and are left out",
            folder,
            len(left_out),
            len(files),
        )

    entries = []
    for file, key, source in zip(files, keys, sources, strict=True):
        if file not in left_out:
            row, native = rows.get(file, _NO_ROW), ptbxl.get(file, _NO_ROW)
            labelled = file in rows or (use_tables and file in ptbxl)
            entries.append(
                Entry(
                    folder / file,
                    key,
                    row.source or source,
                    row.patient or native.patient,
                    native.fold if row.fold is None else row.fold,
                    rows.get(file, native).labels if labelled else None,
                    native.age if row.age is None else row.age,
                    row.sex or native.sex,
                    row.unknown,
                    row.stated,
                )
            )
    return Found(entries, unrecognised)


def find_one(file: Path, labels: Table | None = None) -> Entry:
    """The entry for one file, with its row from `labels` or from a data set's table beside it."""
    file = main_file(file)
    if labels is not None:
        row = read_table(labels, [file.name]).get(file.name)
    elif table := chapman_table(file) or _reference_beside(file):
        row = None
        with suppress(InputError):  # The table need not name it.
            row = read_table(table, [file.name]).get(file.name)
    else:
        row = ptbxl_row(file)
    entry = Entry(file, stem_of(file.name), file.parent.name)
    return replace(entry, labels=row.labels, age=row.age, sex=row.sex, unknown=row.unknown) if row else entry


def not_recognised(files: Sequence[str]) -> str:
    """Such as "2 files are not recognised: a.xml, b.bin", with the first few names."""
    more = f" and {len(files) - _MOST_NAMED:,} more" * (len(files) > _MOST_NAMED)
    count = "1 file is" if len(files) == 1 else f"{len(files):,} files are"
    return f"{count} not recognised: {', '.join(files[:_MOST_NAMED])}{more}"


def find_labelled(folder: Path, table: Table | None) -> list[Entry]:
    """The records to train on or to score. A picture is one only when a table labels it."""
    entries = find_records(folder, table, pages=True)
    return [entry for entry in entries if not entry.is_page or entry.labels is not None]


def _reference_beside(file: Path) -> Path | None:
    spellings = (file.parent / name for name in ("REFERENCE.csv", REFERENCE_TABLE))
    return next(filter(os.path.isfile, spellings), None)


def _is_same(first: Path, second: Table) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


def _label_rows(
    folder: Path, files: list[str], tables: list[str], labels: Table | None
) -> tuple[dict[str, Row], set[str]]:
    """Each record's row, and the records that a table should have named and does not."""
    if labels is not None:
        rows = read_table(labels, files)
        return rows, set(files) - rows.keys()
    rows, covered = {}, set()
    chapman = [file for file in files if "MUSE_" in file and CHAPMAN_NAME.fullmatch(stem_of(file))]
    governing = next(filter(None, (_governed(chapman, tables, name.lower()) for name in CHAPMAN_TABLES)), {})
    for table, governed in (governing | _governed(files, tables, REFERENCE_TABLE)).items():
        rows |= _read_below(folder, table, governed)
        covered.update(governed)
    return rows, covered - rows.keys()


def _ptbxl_rows(folder: Path, files: list[str], tables: list[str], strict: bool) -> dict[str, Row]:
    native = [file for file in files if PTBXL_NAME.fullmatch(stem_of(file))]
    rows: dict[str, Row] = {}
    try:
        if native and (above := ptbxl_table_above(folder)):
            rows |= read_table(above, native)
        for table, governed in _governed(native, tables, PTBXL_TABLE).items():
            rows |= _read_below(folder, table, governed)
    except InputError as error:
        if strict:
            raise
        log.warning("%s Going on without its ages and sexes.", error)
    return rows


def _governed(files: list[str], tables: list[str], name: str) -> dict[str, list[str]]:
    """Assign each file to the nearest table of this name, in its own folder or one above."""
    by_folder = {table[: -len(name)]: table for table in tables if table.lower().endswith(name)}
    governed: dict[str, list[str]] = {}
    for file in files if by_folder else ():
        end = file.rfind("/")
        while end >= 0 and file[: end + 1] not in by_folder:
            end = file.rfind("/", 0, end)
        if table := by_folder.get(file[: end + 1]):
            governed.setdefault(table, []).append(file)
    return governed


def _read_below(folder: Path, table: str, files: list[str]) -> dict[str, Row]:
    prefix = table[: table.rfind("/") + 1]
    rows = read_table(folder / table, [file.removeprefix(prefix) for file in files])
    return {prefix + file: row for file, row in rows.items()}


def _without_low_rate_copies(files: list[str]) -> list[str]:
    """PTB-XL has every ECG at 100 Hz and again at 500 Hz."""
    copies = {
        file.replace("records500/", "records100/").replace("_hr.hea", "_lr.hea")
        for file in files
        if file.endswith("_hr.hea")
    }
    return [file for file in files if file not in copies]


def _keys(files: list[str]) -> list[str]:
    """A key for each file that is unique ignoring case: its stem, its path, or its path and suffix."""
    keys = [stem_of(file) for file in files]
    for longer in (lambda file: file[: file.rfind("/") + 1] + stem_of(file), str):
        counts = Counter(map(str.casefold, keys))
        if len(counts) == len(keys):
            return keys
        keys = [
            key if counts[key.casefold()] == 1 else longer(file)
            for key, file in zip(keys, files, strict=True)
        ]
    taken: set[str] = set()
    for index in range(len(keys)):
        while keys[index].casefold() in taken:
            keys[index] += "~"
        taken.add(keys[index].casefold())
    return keys


def _sources(folder: Path, files: list[str], ptbxl: dict[str, Row]) -> list[str]:
    whole = Path(os.path.abspath(folder)).name or "data"
    shared: dict[str, str] = {}  # One string for each source, not for each record.
    prefixes = []
    for file in files:
        letters = _PREFIX.match(file, file.rfind("/") + 1)
        prefix = "PTB-XL" if file in ptbxl else (letters and letters[0]) or whole
        prefixes.append(shared.setdefault(prefix, prefix))

    folders = [file.rpartition("/")[0] for file in files]
    paths = {
        name: [part for part in name.split("/") if part and not _BATCH_FOLDER.fullmatch(part)]
        for name in set(folders)
    }
    # The level at which the folders first differ: training/georgia and training/ptb are georgia and ptb.
    depth = len(os.path.commonprefix(list(paths.values())))
    subfolders = {name: parts[min(depth, len(parts) - 1)] if parts else "" for name, parts in paths.items()}
    by_folder = [subfolders[name] or prefix for name, prefix in zip(folders, prefixes, strict=True)]
    for sources in (by_folder, prefixes):
        if len(set(sources)) <= min(max(len(files) - 1, 1), _MOST_SOURCES):
            return sources
    return [whole] * len(files)
