"""Reading label tables: `--labels`, REFERENCE.csv and the tables of public data sets."""

import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError, log
from team_code.records.facts import parse_age, parse_sex
from team_code.records.labels.cells import is_unknown, one_spelling, whole
from team_code.records.labels.columns import (
    LabelTable,
    columns_by_role,
    label_columns,
    plain,
    record_column,
    split_header,
)
from team_code.records.labels.data_sets import CHAPMAN_NAME, CODE_CLASSES, CPSC2018_CODES, chapman_codes
from team_code.records.labels.matching import PTBXL_NAME, RecordNames
from team_code.records.labels.outcomes import Outcome, joined, listed_outcomes, ticked_outcomes
from team_code.records.labels.workbooks import Rows, read_sheets
from team_code.records.outputs import some_of
from team_code.records.record import Sex
from team_code.records.text import parse_number, quoted

PTBXL_TABLE = "ptbxl_database.csv"

_PTBXL_SEXES: dict[str, Sex] = {"0": "male", "1": "female"}
_BY_IS_MALE: dict[str, Sex] = {"1": "male", "true": "male", "0": "female", "false": "female"}


class Row(NamedTuple):
    labels: tuple[str, ...]
    source: str | None
    patient: str | None
    fold: int | None
    age: float | None
    sex: Sex | None
    unknown: tuple[str, ...] = ()  # the classes for which it has no answer
    stated: tuple[str, ...] = ()  # those for which it says yes or no


class Sheet(NamedTuple):
    """A table's rows that name a record, with the files that each names, and the columns by their roles."""

    headings: list[str]
    rows: Rows
    files: list[list[str]]
    roles: dict[str, list[int]]

    def cells(self, role: str) -> list[str]:
        """Empty where a cell says that it is unknown, or no column has this role."""
        cells = (row[self.roles[role][0]] if self.roles[role] else "" for row in self.rows)
        return ["" if is_unknown(cell) or cell.lower() in ("none", "-") else cell for cell in cells]


def read_table(path: Path | LabelTable, files: Sequence[str]) -> dict[str, Row]:
    """The table's row for each of `files` (relative paths) that it names. Other rows are passed over."""
    table = path if isinstance(path, LabelTable) else LabelTable(Path(path))
    headings, rows, named, roles = sheet = _read_sheet(table, files)
    listed, ticked = label_columns(headings, rows, roles, table)
    if not listed and not ticked:
        raise InputError("has no column of labels. Add one, headed 'labels'.", origin=table.path)
    if isinstance(path, LabelTable) and headings:
        _say_columns(table, headings, roles | {"labels": listed, "yes or no": ticked})

    records = [row[roles["record"][0]] for row in rows]
    columns = [ticked_outcomes(table, headings[at], [row[at] for row in rows], records) for at in ticked]
    if listed:
        columns.append(listed_outcomes(table, [[row[at] for at in listed] for row in rows], records))
    translate = _translation(headings, records, bool(ticked))
    outcomes = [Outcome(*map(translate, joined(parts))) for parts in zip(*columns, strict=True)]

    found: dict[str, Row] = {}
    for own_files, outcome, facts in zip(named, outcomes, _facts(table, sheet, records), strict=True):
        for file in own_files:
            # A record on several rows has the labels of them all.
            earlier = [Outcome(row.labels, row.unknown, row.stated)] if (row := found.get(file)) else []
            labels, unknown, stated = joined([*earlier, outcome])
            found[file] = facts._replace(labels=labels, unknown=unknown, stated=stated)
    return _with_cpsc_codes(found) if _is_cpsc2018(headings, found) else found


def _read_sheet(table: LabelTable, files: Sequence[str]) -> Sheet:
    names, sheets = RecordNames(files), read_sheets(table.path)
    # Of a workbook's sheets, the table is the one that names the most records.
    sheet = max(sheets, key=lambda rows: len(sheets) > 1 and _records_named(rows, names), default=[])
    headings, rows = split_header(sheet, names, table)
    if not headings:
        # Where commas and semicolons are mixed, the record and its first label may share a cell.
        rows = [
            row if any(map(names.find, row[:2])) else [*re.split(r"[,;\s]+", row[0], maxsplit=1), *row[1:]]
            for row in rows
        ]
    width = max(map(len, [headings, *rows]))
    rows = [row + [""] * (width - len(row)) for row in rows]
    roles = columns_by_role(headings, table)
    column = record_column(headings, rows, names, roles["record"] if "record" in table.columns else None)
    if column is None:
        raise InputError(
            f"names none of the folder's records, such as {Path(files[0]).stem}. "
            "Each row needs a record's name, then its labels.",
            origin=table.path,
        )
    roles["record"], is_ptbxl = [column], "scp_codes" in headings
    if is_ptbxl and "source" not in table.columns:
        roles["source"] = []  # Its `site` is a ward of one institute.
    # A row of units or totals names no record, and so cannot spoil a column.
    matches = [(row, found) for row in rows if (found := names.find(row[column]))]
    for row, found in matches:
        if len({file.rpartition("/")[0] for file in found}) > 1 and not is_ptbxl:
            raise InputError(
                f"{quoted(row[column])} could be {found[0]} or {found[-1]}. Add its subfolder.",
                origin=table.path,
            )
    return Sheet(headings, [row for row, _ in matches], [found for _, found in matches], roles)


def _say_columns(table: LabelTable, headings: list[str], roles: dict[str, list[int]]) -> None:
    used = {
        role: columns if role in ("labels", "yes or no") else columns[:1] for role, columns in roles.items()
    }
    used["not used"] = [at for at in range(len(headings)) if not any(at in each for each in used.values())]
    named = {
        role: [headings[at] for at in columns if at < len(headings) and headings[at]]
        for role, columns in used.items()
    }
    log.info(
        "%s: %s", table, "; ".join(f"{role}: {', '.join(names)}" for role, names in named.items() if names)
    )
    if named["not used"] and not named["patient"]:
        log.info(
            "%s: no column is taken for the patient. If one is, name it: --column patient=HEADING", table
        )


def _translation(
    headings: list[str], records: list[str], ticked: bool
) -> Callable[[tuple[str, ...]], tuple[str, ...]]:
    """What turns a public data set's own labels into SNOMED codes. Any other table's stay as they are."""
    names = set(map(plain, headings))
    if ticked and {"1davb", "rbbb", "lbbb", "sb", "st", "af"} <= names:
        return cache(
            lambda labels: tuple(CODE_CLASSES[each] for each in map(plain, labels) if each in CODE_CLASSES)
        )
    # In Chapman's table AF means flutter, so a column named rhythm is not enough to recognise it.
    if {"filename", "rhythm", "beat"} <= names or (
        "rhythm" in names and all(map(CHAPMAN_NAME.search, records))
    ):
        return cache(lambda labels: tuple(dict.fromkeys(chapman_codes(labels))))
    return tuple


def _facts(table: LabelTable, sheet: Sheet, records: list[str]) -> list[Row]:
    """Each row without its labels."""
    is_male = "ismale" in map(plain, sheet.headings)
    sexes = _PTBXL_SEXES if "scp_codes" in sheet.headings else _BY_IS_MALE if is_male else {}
    sources, patients = sheet.cells("source"), list(map(whole, sheet.cells("patient")))
    source_names, patient_names = one_spelling(sources), one_spelling(patients)
    folds = [parse_number(cell) if cell else None for cell in sheet.cells("fold")]
    numbered = [int(fold) if fold is not None and fold.is_integer() else None for fold in folds]
    cells = zip(sheet.cells("fold"), numbered, records, strict=True)
    if odd := [f"{quoted(cell)} for {record}" for cell, fold, record in cells if cell and fold is None]:
        log.warning("%s: a fold is a whole number, so these have none: %s", table, some_of(odd))
    return [
        Row(
            (),
            source_names[source] or None,
            patient_names[patient] or None,
            fold,
            parse_age(age),
            sexes.get(whole(sex.lower())) or parse_sex(sex),
        )
        for source, patient, fold, age, sex in zip(
            sources, patients, numbered, sheet.cells("age"), sheet.cells("sex"), strict=True
        )
    ]


def ptbxl_table_above(folder: Path) -> Path | None:
    """PTB-XL's database, where `folder` is its records100 or records500, or lies just inside one."""
    folder = Path(os.path.abspath(folder))
    for records in (folder, folder.parent):
        if records.name in ("records100", "records500") and os.path.isfile(records.parent / PTBXL_TABLE):
            return records.parent / PTBXL_TABLE
    return None


def ptbxl_row(header: Path) -> Row | None:
    """The row of ptbxl_database.csv for one of PTB-XL's records, or None for any other file."""
    if PTBXL_NAME.fullmatch(header.stem) and (table := ptbxl_table_above(header.parent)):
        return read_table(table, [header.name]).get(header.name)
    return None


def _records_named(rows: list[list[str]], names: RecordNames) -> int:
    return sum(any(map(names.find, row)) for row in rows)


def _is_cpsc2018(headings: list[str], table: dict[str, Row]) -> bool:
    original = "firstlabel" in map(plain, headings) or all(file.lower().endswith(".mat") for file in table)
    return original and all(label in CPSC2018_CODES for row in table.values() for label in row.labels)


def _with_cpsc_codes(table: dict[str, Row]) -> dict[str, Row]:
    def codes(labels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(CPSC2018_CODES[label] for label in labels if label in CPSC2018_CODES)

    return {
        file: row._replace(labels=codes(row.labels), unknown=codes(row.unknown), stated=codes(row.stated))
        for file, row in table.items()
    }
