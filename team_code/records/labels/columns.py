"""Finding a label table's header, and what each of its columns is for."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from team_code.errors import InputError
from team_code.records.labels.cells import is_unknown, tick
from team_code.records.labels.matching import RecordNames
from team_code.records.labels.workbooks import Rows
from team_code.records.text import parse_number, quoted

# Headings, without case or punctuation. Within a role the earlier pattern wins.
HEADINGS = {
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
        "patient": (
            r"(patient|subject|participant|person)(id|no|nr|num|number|code)?",
            r"(patient)?mrn|pid|patid|(medicalrecord|hospital|nhs)(no|number)",
        ),
        "fold": (r"(strat|cv)?fold",),
        "age": (r"(patient)?age(years)?",),
        "sex": (r"(patient)?(sex|gender)", "ismale"),
    }.items()
}
MOST_ODD_SHARE = 0.05  # of a yes-or-no column's cells


@dataclass(frozen=True)
class LabelTable:
    """A table's path, with what the user has said that bears on reading it. It serves wherever a path does.

    Attributes:
        path: The file.
        columns: The heading of a column by its role, such as {"patient": "mrn"}.
        classes: What `--classes` was given. A column that is headed by one of these holds that class.
    """

    path: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    classes: str = ""

    def __post_init__(self) -> None:
        if wrong := [role for role in self.columns if role not in HEADINGS]:
            raise InputError(f"--column {wrong[0]}: a column's role is one of {', '.join(HEADINGS)}.")

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return str(self.path)

    @property
    def wanted(self) -> list[str]:
        return [name.strip() for name in self.classes.split(",") if name.strip()]


Table = Path | LabelTable


def label_tables(
    labels: Path | str | None,
    added: Path | str | None,
    columns: Mapping[str, str] | None,
    classes: str | None,
) -> tuple[LabelTable | None, LabelTable | None]:
    """The tables of `--labels` and `--add-labels`. `columns` are those of the first that is given."""
    if columns and not (labels or added):
        raise InputError("--column names a column of a table. Give the table with --labels.")
    return (
        LabelTable(Path(labels), columns or {}, classes or "") if labels else None,
        LabelTable(Path(added), {} if labels else columns or {}, classes or "") if added else None,
    )


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def headed(headings: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns with these headings: as they are written or, failing that, without case or punctuation."""
    found = []
    for name in names:
        alike = [
            at for at, heading in enumerate(headings) if plain(heading) and plain(heading) == plain(name)
        ]
        found += [headings.index(name)] if name in headings else alike[:1]
    return found


def usual_columns(headings: Sequence[str], role: str) -> list[int]:
    for pattern in HEADINGS[role]:
        if found := [column for column, heading in enumerate(headings) if pattern.fullmatch(plain(heading))]:
            return found
    return []


def split_header(rows: Rows, names: RecordNames, table: LabelTable) -> tuple[list[str], Rows]:
    """The header is the row with the most known headings above the first record, if any has one."""
    best, most = -1, 0
    for index, row in enumerate(rows[:30]):
        known = sum(bool(usual_columns(row, role)) for role in HEADINGS)
        known += len(headed(row, list(table.columns.values())))
        if names.find(row[0]) or (not known and any(map(names.find, row))):
            break
        known += len(headed(row, table.wanted))
        if len(row) > 1 and known >= max(most, 1):
            best, most = index, known
    return rows[best] if most else [], rows[best + 1 :]


def columns_by_role(headings: list[str], table: LabelTable) -> dict[str, list[int]]:
    """Each role's columns: those that the user named, or else those with its usual headings."""
    named = {}
    for role, text in table.columns.items():
        names = [] if text in ("", "none") else [text] if headed(headings, [text]) else text.split(",")
        if absent := [name for name in names if not headed(headings, [name])]:
            found = ", ".join(filter(None, headings)) or "none"
            raise InputError(
                f"has no column {quoted(absent[0])}. Its headings are: {found}.", origin=table.path
            )
        named[role] = headed(headings, names)
    taken = {column for columns in named.values() for column in columns}
    free = ["" if column in taken else heading for column, heading in enumerate(headings)]
    return {role: usual_columns(free, role) for role in HEADINGS} | named


def record_column(headings: list[str], rows: Rows, names: RecordNames, named: list[int] | None) -> int | None:
    named = named or [
        column
        for pattern in HEADINGS["record"]
        for column, heading in enumerate(headings)
        if pattern.fullmatch(plain(heading))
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


def label_columns(
    headings: list[str], rows: Rows, roles: dict[str, list[int]], table: LabelTable
) -> tuple[list[int], list[int]]:
    """The columns that hold labels, and those that say yes or no to the class that heads them."""
    beyond, [record] = list(range(len(headings), len(rows[0]))), roles["record"]
    if not headings:
        return beyond[record + 1 :] or beyond[:record], []

    def are_ticks(columns: list[int]) -> list[int]:
        return [column for column in columns if holds_ticks([row[column] for row in rows])]

    taken = {column for role, columns in roles.items() if role != "labels" for column in columns}
    asked = [column for column in headed(headings, table.wanted) if column not in taken]
    for column in set(asked) - set(are_ticks(asked)) - set(roles["labels"]):
        odd = next((row[column] for row in rows if is_odd(row[column])), "")
        raise InputError(
            f"the column {headings[column]} is not of 0 and 1, or of yes and no: it has {quoted(odd)}. "
            f"If its values are the classes, give --column labels={headings[column]}, and name them.",
            origin=table.path,
        )
    asked = are_ticks(asked)
    if listed := [column for column in roles["labels"] if column not in asked]:
        ticks = are_ticks(listed) if "labels" in table.columns and not wants_digits(table) else []
        # A list that was typed without quotes runs on past the last heading.
        listed += beyond if listed[-1] == len(headings) - 1 else []
        return [column for column in listed if column not in ticks], asked + ticks
    free = [column for column, heading in enumerate(headings) if heading and column not in taken]
    ticks = are_ticks(free)
    if len(ticks) == 1 and wants_digits(table):
        return ticks, []
    # Beside yes-or-no columns, one of numbers is a measurement.
    others = [
        column for column in free if column not in ticks and not (ticks and holds_numbers(rows, column))
    ]
    return (others + beyond if len(ticks) < 2 and not asked else []), ticks


def wants_digits(table: LabelTable) -> bool:
    """Whether the classes are a column's own values, as in `--classes 1`."""
    return bool(table.wanted) and set(table.wanted) <= {"0", "1"}


def is_odd(cell: str) -> bool:
    """Neither yes, no, unknown, nor a spreadsheet's error such as #DIV/0!."""
    return tick(cell) is None and not is_unknown(cell) and not cell.startswith("#") and cell != "-"


def holds_ticks(cells: list[str]) -> bool:
    ticks, odd = sum(tick(cell) is not None for cell in cells), sum(map(is_odd, cells))
    is_a_letter = odd and {cell.lower() for cell in cells if tick(cell) is not None} == {
        "n"
    }  # as in N, A and O
    return odd < ticks and odd <= max(1, MOST_ODD_SHARE * len(cells)) and not is_a_letter


def holds_numbers(rows: Rows, column: int) -> bool:
    numbers = [parse_number(row[column]) for row in rows if not is_unknown(row[column])]
    return all(number is not None and abs(number) < 10_000 for number in numbers)  # A code is longer.
