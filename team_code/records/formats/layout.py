"""Finding the title lines, the header, the lead columns and the time column of a table of samples."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError
from team_code.records.formats.columns import is_missing
from team_code.records.formats.notes import NOTES_HEADING
from team_code.records.formats.titles import LEADS_TITLE, title_leads
from team_code.records.leads import is_other_lead, not_ecg, standard_name
from team_code.records.limits import MAX_SIGNALS, check_size
from team_code.records.text import NumberedRow, parse_number, split_rows
from team_code.records.units import VOLTAGE, units_per_millivolt

_ECG = re.compile(r"\W*e[ck]g(?:[ _-]?(?:raw|signal|data|value|ch(?:annel)?|lead))?[ _-]?\d{0,2}\W*", re.I)
_CHANNEL = re.compile(
    r"(?:ch(?:an(?:nel)?)?|kanal|lead|signal|voltage|amplitude|values?)?[ _-]?\d{0,2}", re.I
)
_UNIT_AT_END = re.compile(rf"\s*[(\[]([^()\[\]]*)[)\]]\W*$|[ _/,]+(?:in )?({VOLTAGE})\W*$", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"\W*(?:samples?\W*(?:no|number|index)?|index|idx|n|no|nr|row)?\W*", re.IGNORECASE)
_TIME = re.compile(
    r"\W*(?:(?:elapsed|date|phone|sensor|device|unix|relative).?)?"
    r"(?:time(?:stamp)?|t|zeit|temps|tiempo|tempo|s|secs?|seconds|ms)(?![a-z])",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"^[\d\W]*(?:T\d*)?\d:\d\d")
_FEWEST_EVEN_STEPS = 8


class Layout(NamedTuple):
    title: list[str]  # The lines above the header.
    headings: list[str]  # With the units of a row below them, if any. They are empty if there is no header.
    leads: list[int]
    times: list[int]
    first_row: int  # Of the samples, among the rows that the layout was found in.

    @property
    def notes(self) -> int | None:
        return next(
            (at for at, heading in enumerate(self.headings) if heading.lower() == NOTES_HEADING), None
        )

    @property
    def unused(self) -> list[int]:
        used = {*self.leads, *self.times, self.notes}
        return [
            column
            for column, heading in enumerate(self.headings)
            if column not in used and not _ROW_NUMBER.fullmatch(heading)
        ]


def find_layout(origin: Path, top: Sequence[NumberedRow]) -> Layout | None:
    """The layout of a table's first rows, or None if they have neither a header of leads nor numbers."""
    rows = [row for _, row in top]
    return _by_lead_names(rows) or _by_numbers(origin, rows)


def name_and_unit(heading: str) -> tuple[str, str]:
    if units_per_millivolt(heading):
        return ("V", "") if heading == "V" else ("ECG", heading)
    match = _UNIT_AT_END.search(heading[:200])
    name, unit = (heading[: match.start()], match[1] or match[2] or "") if match else (heading, "")
    return name.strip("' #"), unit.removeprefix("in ")


def has_leads_in_rows(lines: Sequence[str], delimiter: str) -> bool:
    """Whether rows are longer than any header could be, or several begin with a lead's name."""
    top = [line for line in lines[:100] if line.strip(f' "{delimiter}')]
    if any(line.rstrip(delimiter).count(delimiter) > MAX_SIGNALS for line in top):
        return True
    starts = [[cell.strip(' "') for cell in line.split(delimiter, 3)[:3]] for line in top]
    named = [
        cells
        for cells in starts
        if len(cells) == 3 and _names_lead(cells[0]) and all(map(_is_value, cells[1:]))
    ]
    return len(named) > max(len(top) / 2, 1)


def with_leads_in_columns(origin: Path, lines: list[str], delimiter: str) -> list[str]:
    """Transpose a table that has a row for each lead, into tab-separated lines."""
    check_size(origin, sum(line.count(delimiter) > MAX_SIGNALS for line in lines), 0)
    rows = [row for _, row in split_rows(lines, delimiter, origin)]
    longest = max(map(len, rows), default=0)
    first = next((at for at, row in enumerate(rows) if len(row) > longest / 2), 0)
    title, body = rows[:first], [row for row in rows[first:] if not row[0].startswith("#")]
    check_size(origin, len(body), longest)
    return [
        "\t".join(" ".join(cell.replace('"', "").split()) for cell in cells)
        for cells in (*title, *zip_longest(*body, fillvalue=""))
    ]


def _names_lead(cell: str) -> bool:
    if len(cell) > 60 or parse_number(cell) is not None:
        return False
    name = name_and_unit(cell)[0] if not units_per_millivolt(cell) else ""
    return bool(standard_name(name) or _ECG.fullmatch(name) or len(name) > 1 and is_other_lead(name))


def _is_value(cell: str) -> bool:
    return parse_number(cell) is not None or bool(cell and is_missing(cell))


def _is_samples(row: list[str]) -> bool:
    """Whether a row begins with a number or a time, and is mostly numbers."""
    cells = [cell for cell in row if cell]
    values = [_is_value(cell) or at == 0 and bool(_CLOCK.search(cell)) for at, cell in enumerate(cells)]
    return (
        values[0] and sum(values) > len(values) / 2 and any(parse_number(cell) is not None for cell in cells)
    )


def _by_lead_names(rows: list[list[str]]) -> Layout | None:
    """The header is the row that names the most leads, and the lowest such row."""
    best, most = 0, 0
    for index, row in enumerate(rows):
        if _is_samples(row):
            continue
        below = rows[index + 1] if index + 1 < len(rows) else row
        # "Lead,II" is a title and its value, and not the heading of a second column.
        is_title = LEADS_TITLE.fullmatch(row[0]) and (len(row) > len(below) or sum(map(_names_lead, row)) < 2)
        is_title = is_title or len(title_leads(row[:1])) > 1
        if not is_title and (named := sum(map(_names_lead, row))) >= max(most, 1):
            best, most = index, named
    if not most:
        return None
    layout = _under_header(rows, best)
    # A row with one lead name and more text below it is a title line.
    if most == 1 and layout.first_row < len(rows) and not any(map(_is_value, rows[layout.first_row])):
        return None
    leads = [
        column
        for column, (cell, heading) in enumerate(zip(rows[best], layout.headings, strict=True))
        if _names_lead(cell) or column not in layout.times and (cell == "V" or _has_voltage(heading))
    ]
    return layout._replace(leads=leads)


def _under_header(rows: list[list[str]], header: int) -> Layout:
    headings, start = list(rows[header]), header + 1
    below = rows[start] if start < len(rows) else []
    if set("".join(below)) == {"-"} or _is_units(below):
        for column, unit in enumerate(below[: len(headings)]):
            if unit := unit.strip("'()[]-"):
                headings[column] += f" ({unit})"
        start += 1
    times = [column for column, heading in enumerate(headings) if _TIME.match(heading)]
    return Layout(_title(rows[:header]), headings, [], times, start)


def _is_units(row: list[str]) -> bool:
    has_unit = any(units_per_millivolt(cell) or _TIME.match(cell) for cell in row)
    has_names = any(_has_voltage(cell) and not units_per_millivolt(cell) for cell in row)
    return has_unit and not has_names and all(parse_number(cell) is None for cell in row)


def _has_voltage(heading: str) -> bool:
    return bool(units_per_millivolt(name_and_unit(heading)[1]))


def _is_channel(heading: str) -> bool:
    """Whether a heading names a signal. Non-ECG signals count, so that the error can name them."""
    name = name_and_unit(heading)[0]
    return _has_voltage(heading) or bool(_CHANNEL.fullmatch(name)) or (" " not in name and not_ecg([name])[0])


def _title(rows: list[list[str]]) -> list[str]:
    """A title line from its cells, rejoining any number that was split at its decimal comma."""
    return [re.sub(r"(?<=\d)\n(?=\d)", ",", "\n".join(row)[:300]).replace("\n", " ") for row in rows]


def _by_numbers(origin: Path, rows: list[list[str]]) -> Layout | None:
    """A table whose header, if it has one, names no lead."""
    starts = (
        at
        for at, row in enumerate(rows)
        if (_is_samples(row) or _is_value(row[0])) and all(map(_is_samples, rows[at + 1 : at + 2]))
    )
    if (first := next(starts, None)) is None:
        return None
    width = _width(origin, rows[first:])
    for header in range(max(first - 2, 0), first):
        layout = _under_header(rows, header)
        if len(layout.headings) - (layout.notes is not None) < width or layout.first_row != first:
            continue
        columns = layout.unused
        is_title = width == 1 and re.search(r"[:=]|\d.*hz", layout.headings[0], re.IGNORECASE)
        if (
            0 < len(columns) <= width
            and not is_title
            and all(_is_channel(layout.headings[at]) for at in columns)
        ):
            return layout._replace(leads=columns)
        if layout.times and (voltages := [at for at in columns if _has_voltage(layout.headings[at])]):
            return layout._replace(leads=voltages)
        if width > 1 and len(layout.headings) == width:
            return layout  # Its columns have names, and only the user knows which are leads.

    numbers = [str(number) for number in range(width)]
    first += width > 2 and rows[first] in (numbers, ["", *numbers[:-1]])  # The header that pandas writes.
    times = [0] if width > 1 and _rises_evenly([row[0] for row in rows[first:]]) else []
    title = _title(rows[:first])
    names = title_leads(title) or [""] * (width - len(times))
    if len(names) != width - len(times):
        raise InputError(
            f"its title names {len(names)} leads, over {width} columns. Correct it.", origin=origin
        )
    return Layout(title, [""] * len(times) + names, list(range(len(times), width)), times, first)


def _width(origin: Path, body: list[list[str]]) -> int:
    """The number of columns. Where commas are decimal marks too, every other cell is a fraction."""
    body = [row for row in body if _is_samples(row)] or body
    width = max(map(len, body))
    wholes, fractions = ([cell for row in body for cell in row[start::2]] for start in (0, 1))
    if (
        width % 2
        or not all(cell.lstrip("+-").isdigit() for cell in wholes)
        or not all(map(str.isdigit, fractions))
    ):
        return width
    signed = any(cell[0] == "-" for cell in wholes) and len(fractions) >= 20
    if not signed and not any(len(cell) > 1 and cell[0] == "0" for cell in fractions):
        return width
    if width > 2:
        raise InputError("its commas seem to be decimal marks too. Save it with semicolons.", origin=origin)
    return 1


def _rises_evenly(cells: list[str]) -> bool:
    if all(map(_CLOCK.search, cells)):
        return bool(cells)
    values = [value for cell in cells[:-1] if (value := parse_number(cell)) is not None]
    steps = [later - earlier for earlier, later in pairwise(values)]
    return len(steps) >= _FEWEST_EVEN_STEPS and 0 < max(steps) < 1.6 * min(steps)
