"""Reading label tables: `--labels`, REFERENCE.csv and the tables of public data sets."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError
from team_code.records.facts import parse_age, parse_sex, split_labels
from team_code.records.labels.data_sets import CHAPMAN_NAME, CODE_CLASSES, CPSC2018_CODES, chapman_codes
from team_code.records.labels.workbooks import read_sheets
from team_code.records.record import Sex
from team_code.records.text import parse_number, quoted

PTBXL_TABLE = "ptbxl_database.csv"
PTBXL_NAME = re.compile(r"(\d{5})_[lh]r")

# Headings, without case or punctuation. Within a role the earlier pattern wins.
_HEADINGS = {
    role: [re.compile(pattern) for pattern in patterns]
    for role, patterns in {
        "record": (
            r"record(ing)?s?(name|id)?",
            r"(ecg|exam)id",
            r"file(name)?|path|image|page",
            "name|id|ecg",
        ),
        "labels": (
            r"(first|second|third)?labels?\d*",
            r"(dx|diagnos[ie]s?|snomed(ct)?)(codes?)?\d*",
            r"scp(codes)?|ahacodes?|statements?|class(es)?\d*|codes?\d*|rhythm|beat|targets?",
        ),
        "source": ("source|dataset|database", "hospital|cent(er|re)|site"),
        "patient": (r"(patient|subject)(id|no|number)?",),
        "fold": (r"(strat)?fold",),
        "age": (r"(patient)?age(years)?",),
        "sex": (r"(patient)?(sex|gender)", "ismale"),
    }.items()
}
_FILE_SUFFIX = re.compile(
    r"\.(hea|mat|dat|csv|tsv|txt|dcm|dicom|edf|bdf|xml|scp|ecg|ishne|mwf|mfer|atc|json|np[yz]|h5|hdf5"
    r"|png|jpe?g|tiff?|pdf|webp|bmp|gif|hei[cf])$"
)
_WHOLE = re.compile(r"'?0{0,40}(\d{1,40}?)(?:[.,]0{1,2})?")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?E\+(\d\d?)", re.IGNORECASE)
_DICT_KEY = re.compile(r"['\"]([^'\"]+)['\"]\s*:")
_TICKS = {**dict.fromkeys(("1", "true", "yes", "x"), True), **dict.fromkeys(("0", "false", "no", ""), False)}
_PTBXL_SEXES: dict[str, Sex] = {"0": "male", "1": "female"}
_BY_IS_MALE: dict[str, Sex] = {"1": "male", "true": "male", "0": "female", "false": "female"}


class Row(NamedTuple):
    labels: tuple[str, ...]
    source: str | None
    patient: str | None
    fold: int | None
    age: float | None
    sex: Sex | None


class _Names:
    """Matches a table's cells to records, by name or by the end of a path, ignoring case."""

    def __init__(self, files: Sequence[str]) -> None:
        self._files: dict[str, list[str]] = defaultdict(list)
        for file in files:
            name = _FILE_SUFFIX.sub("", file.casefold()).rpartition("/")[2]
            self._files[_whole(name)].append(file)
            if ptbxl := PTBXL_NAME.fullmatch(name):
                self._files[_whole(ptbxl[1])].append(file)

    def find(self, cell: str) -> list[str]:
        *folders, name = cell.strip("'#").casefold().replace("\\", "/").split("/")
        stem = _FILE_SUFFIX.sub("", name)
        files = self._files.get(_whole(stem), [])
        if len(files) < 2:
            return files

        def likeness(file: str) -> tuple[int, bool, bool, bool]:
            *own_folders, own_name = file.casefold().split("/")
            shared = len(os.path.commonprefix([folders[::-1], own_folders[::-1]]))
            whole_path = shared == len(own_folders)
            return shared, whole_path, own_name == name, _FILE_SUFFIX.sub("", own_name) == stem

        best = max(map(likeness, files))
        return [file for file in files if likeness(file) == best]


def read_table(path: Path, files: Sequence[str]) -> dict[str, Row]:
    """The table's row for each of `files` (relative paths) that it names. Other rows are passed over."""
    names = _Names(files)
    sheets = read_sheets(path)
    # Of a workbook's sheets, the table is the one that names the most records.
    sheet = max(sheets, key=lambda rows: len(sheets) > 1 and _records_named(rows, names), default=[])
    headings, rows = _split_header(sheet, names)
    if not headings:
        # Where commas and semicolons are mixed, the record and its first label may share a cell.
        rows = [
            row if any(map(names.find, row[:2])) else [*re.split(r"[,;\s]+", row[0], maxsplit=1), *row[1:]]
            for row in rows
        ]
    width = max(map(len, [headings, *rows]))
    rows = [row + [""] * (width - len(row)) for row in rows]
    columns = {role: _columns(headings, role) for role in _HEADINGS}
    record_column = _record_column(headings, rows, names)
    if record_column is None:
        raise InputError(
            f"names none of the folder's records, such as {Path(files[0]).stem}. "
            "Each row needs a record's name, then its labels.",
            origin=path,
        )
    label_columns, ticked = _label_columns(headings, rows, columns, record_column)
    if not label_columns:
        raise InputError("has no column of labels. Add one, headed 'labels'.", origin=path)
    is_ptbxl = "scp_codes" in headings
    if is_ptbxl:
        columns["source"] = []  # Its `site` is a ward of one institute.

    plain = set(map(_plain, headings))
    is_code = ticked and {"1davb", "rbbb", "lbbb", "sb", "st", "af"} <= plain
    # In Chapman's table AF means flutter, so a column named rhythm is not enough to recognise it.
    is_chapman = {"filename", "rhythm", "beat"} <= plain or (
        "rhythm" in plain and all(CHAPMAN_NAME.search(row[record_column]) for row in rows)
    )
    sexes = _PTBXL_SEXES if is_ptbxl else _BY_IS_MALE if "ismale" in plain else {}

    table: dict[str, Row] = {}
    for row in rows:
        found = names.find(row[record_column])
        if len({file.rpartition("/")[0] for file in found}) > 1 and not is_ptbxl:
            raise InputError(
                f"{quoted(row[record_column])} could be {found[0]} or {found[-1]}. Add its subfolder.",
                origin=path,
            )
        if not found:
            continue
        if ticked:
            labels = [headings[column] for column in label_columns if _TICKS[_whole(row[column].lower())]]
        else:
            labels = [label for column in label_columns for label in _labels(path, row[column])]
        if is_code:
            labels = [CODE_CLASSES[_plain(label)] for label in labels if _plain(label) in CODE_CLASSES]
        elif is_chapman:
            labels = chapman_codes(labels)
        source, patient, fold, age, sex = (
            row[columns[role][0]] if columns[role] else ""
            for role in ("source", "patient", "fold", "age", "sex")
        )
        for file in found:
            # A record on several rows has the labels of them all.
            earlier = table[file].labels if file in table else ()
            table[file] = Row(
                tuple(dict.fromkeys((*earlier, *labels))),
                source or None,
                _whole(patient) if split_labels(patient) else None,
                int(_whole(fold)) if _whole(fold).isdecimal() and len(fold) < 10 else None,
                parse_age(age),
                sexes.get(_whole(sex.lower())) or parse_sex(sex),
            )
    return _with_cpsc_codes(table) if _is_cpsc2018(headings, table) else table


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


def _records_named(rows: list[list[str]], names: _Names) -> int:
    return sum(any(map(names.find, row)) for row in rows)


def _whole(text: str) -> str:
    """A whole number without leading zeros or `.0`, which spreadsheets drop and add. Other text is kept."""
    match = _WHOLE.fullmatch(text)
    return match[1] if match else text


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _columns(headings: list[str], role: str) -> list[int]:
    for pattern in _HEADINGS[role]:
        if found := [column for column, heading in enumerate(headings) if pattern.fullmatch(_plain(heading))]:
            return found
    return []


def _split_header(rows: list[list[str]], names: _Names) -> tuple[list[str], list[list[str]]]:
    """The header is the row with the most known headings above the first record, if any has one."""
    best, most = -1, 0
    for index, row in enumerate(rows[:30]):
        known = sum(bool(_columns(row, role)) for role in _HEADINGS)
        if names.find(row[0]) or (not known and any(map(names.find, row))):
            break
        if len(row) > 1 and known >= max(most, 1):
            best, most = index, known
    return rows[best] if most else [], rows[best + 1 :]


def _record_column(headings: list[str], rows: list[list[str]], names: _Names) -> int | None:
    named = [
        column
        for pattern in _HEADINGS["record"]
        for column, heading in enumerate(headings)
        if pattern.fullmatch(_plain(heading))
    ]
    for column in named:
        if any(names.find(row[column]) for row in rows):
            return column
    others = [column for column in range(len(rows[0]) if rows else 0) if headings or column < 2]
    counts = {
        column: sum(bool(names.find(cell)) for cell in {row[column] for row in rows}) for column in others
    }
    # If a heading names the record column, a match in another column is a coincidence.
    if named or not any(counts.values()):
        return None
    return max(counts, key=counts.__getitem__)


def _label_columns(
    headings: list[str], rows: list[list[str]], columns: dict[str, list[int]], record_column: int
) -> tuple[list[int], bool]:
    """The columns of labels, and whether they are yes-or-no columns, one for each class."""
    beyond = list(range(len(headings), len(rows[0])))
    if not headings:
        return beyond[record_column + 1 :] or beyond[:record_column], False
    if columns["labels"]:
        # A list that was typed without quotes runs on past the last heading.
        return columns["labels"] + (beyond if columns["labels"][-1] == len(headings) - 1 else []), False
    taken = {record_column, *(column for role in columns.values() for column in role)}
    free = [column for column, heading in enumerate(headings) if heading and column not in taken]
    ticks = [column for column in free if all(_whole(row[column].lower()) in _TICKS for row in rows)]
    return (ticks, True) if len(ticks) > 1 else (free + beyond, False)


def _labels(path: Path, cell: str) -> list[str]:
    if cell.startswith("{") and ":" in cell:
        return _DICT_KEY.findall(cell)
    if scientific := _SCIENTIFIC.fullmatch(cell):
        if len(scientific[1] or "") >= int(scientific[2]):  # No digit was lost.
            return [f"{parse_number(cell):.0f}"]
        raise InputError(
            f"a spreadsheet has rounded a code to {quoted(cell)}. Import the original as text.", origin=path
        )
    return [re.sub(r"^(\d+)\.0+$", r"\1", label) for label in split_labels(cell)]


def _is_cpsc2018(headings: list[str], table: dict[str, Row]) -> bool:
    original = "firstlabel" in map(_plain, headings) or all(file.lower().endswith(".mat") for file in table)
    return original and all(label in CPSC2018_CODES for row in table.values() for label in row.labels)


def _with_cpsc_codes(table: dict[str, Row]) -> dict[str, Row]:
    return {
        file: row._replace(labels=tuple(CPSC2018_CODES[label] for label in row.labels))
        for file, row in table.items()
    }
