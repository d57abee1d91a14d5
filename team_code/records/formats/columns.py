"""Parsing a table's columns of numbers and times, with any decimal mark or time format."""

import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.records.limits import check_size, parsing
from team_code.records.text import parse_number, quoted, split_rows

if TYPE_CHECKING:
    import pandas as pd

Times = list[str] | NDArray[np.float64]  # As written, or already parsed.
NO_TIME_UNIT = "has no unit, such as (s) or (ms)"

_MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
# A spreadsheet's errors, such as #VALUE!, begin with # but are not comments.
_COMMENT = re.compile(r"""\s*"?(?:```|#(?!(?:[A-Z/0]+[!?]|N/A|NV|#{2,})"?\s*(?:[,;\t|]|$)))""")
_LONE_DECIMAL = re.compile(r"[^,]*,\d+(?:[eE][+-]?\d+)?")
_CLOCK = re.compile(r"(?:^|[\sT\['])(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?)")
_TIME_UNITS = (
    (re.compile(r"(?<![a-z])(?:ms|msecs?|millis\w*)(?![a-z])"), 1e-3),
    (re.compile(r"(?<![a-z])(?:[uμ]s|[uμ]secs?|micros\w*)(?![a-z])"), 1e-6),
    (re.compile(r"(?<![a-z])(?:ns|nanos\w*)(?![a-z])"), 1e-9),
    (re.compile(r"(?<![a-z])(?:s|secs?|seconds?|sek\w*)(?![a-z])"), 1.0),
    (re.compile(r"(?<![a-z])min\w*"), 60.0),
)
_WHOLE_NUMBER = re.compile(r"^[+-]?[1-9]\d{0,2}$", re.MULTILINE)
# A comma or point must be decimal if it follows a lone zero or four digits, or is not followed by three.
DECIMAL_USE = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?![\deE]))|(?<![1-9].)(?<!\d\d.)|(?<=\d{{4}}.))")
    for mark in ".,"
}


def is_missing(cell: str) -> bool:
    return cell.strip("'").lower() in _MISSING


def read_columns(
    path: Path, lines: list[str], skipped: int, delimiter: str, width: int, leads: list[int], texts: list[int]
) -> tuple[NDArray[np.float64], dict[int | None, list[str]]]:
    """Parse the columns `leads` as numbers, shaped (rows, leads), and return the columns `texts` as cells.

    The first `skipped` lines are ignored. An empty cell is NaN. Raises InputError for a cell that is not a
    number, or a row that is too long.
    """
    import pandas as pd

    numbers, body = _sample_lines(path, lines, skipped, delimiter, width)
    check_size(path, 1, width * len(body))
    if width == 1:
        delimiter = "|"  # The commas of a lone column are decimal marks.
    text = "\n".join([delimiter.join(map(str, range(width))), *body])

    def table(as_text: list[int]) -> "pd.DataFrame":
        with parsing(path, "CSV"):
            return pd.read_csv(
                io.StringIO(text),
                sep=r"\s+" if delimiter == " " else delimiter,
                usecols=[*leads, *texts],
                index_col=False,
                dtype=dict.fromkeys(map(str, as_text), object),
                decimal="," if delimiter != "," and "," in text else ".",
                skipinitialspace=True,
                keep_default_na=False,
                na_values={str(column): ["", "NaN", "nan"] for column in leads if column not in as_text},
            ).rename(columns=int)

    parsed = table(texts)
    cells: dict[int | None, list[str]] = {column: _cells(parsed[column]) for column in texts}
    if all(parsed[column].dtype.kind in "iuf" for column in leads):
        values = parsed[leads].to_numpy(np.float64)
        # A mark might be grouping thousands, unless no value has one or some value is under 1.
        sizes = np.abs(values[np.isfinite(values)])
        if ((sizes > 0) & (sizes < 1)).any() or not (sizes % 1).any():
            return values, cells
    return parse_cells(path, _cells(table([*leads, *texts])[leads]), numbers, leads), cells


def parse_cells(
    path: Path, written: list[str], numbers: Sequence[int], leads: Sequence[int]
) -> NDArray[np.float64]:
    """Parse the cells of the columns `leads`, given row by row. `numbers` has each row's line, for errors."""
    if None in (found := _numbers(written)):
        row, column = divmod(fault := found.index(None), len(leads))
        raise InputError(
            f"expected a number, found {quoted(written[fault])}. "
            "Correct it, or leave the cell empty for a missing sample.",
            origin=f"{path}, line {numbers[row]}, column {leads[column] + 1}",
        )
    return np.array(found, np.float64).reshape(len(numbers), len(leads))


def _sample_lines(
    path: Path, lines: list[str], skipped: int, delimiter: str, width: int
) -> tuple[list[int], list[str]]:
    """The lines that are neither blank nor comments, and their numbers."""
    numbers, body = [], []
    for number, line in enumerate(islice(lines, skipped, None), skipped + 1):
        line = line.rstrip(f" {delimiter}")
        if not line.strip(f' "{delimiter}') or _COMMENT.match(line):
            continue
        if line.count(delimiter) >= width and not (width == 1 and _LONE_DECIMAL.fullmatch(line)):
            for _, row in split_rows([line], delimiter, path):
                if len(row) > width:
                    raise InputError(
                        f"has {len(row)} values under {width} headings. "
                        "Name every column, and use semicolons between numbers that have decimal commas.",
                        origin=f"{path}, line {number}",
                    )
        numbers.append(number)
        body.append(line)
    return numbers, body


def _cells(table: "pd.DataFrame | pd.Series") -> list[str]:
    return [cell.strip() if isinstance(cell, str) else "" for cell in table.to_numpy().ravel().tolist()]


def rate_from_times(heading: str, column: Times) -> float | str:
    """The sampling rate that a time column shows, or else the reason why it shows none."""
    unit = next((scale for pattern, scale in _TIME_UNITS if pattern.search(heading.lower())), None)
    if isinstance(column, list):
        values = _numbers(column)
        if values.count(None) > len(values) / 2:
            values, unit = [math.nan if is_missing(cell) else _clock_seconds(cell) for cell in column], 1.0
        if None in values:
            return f"holds {quoted(column[values.index(None)])}, which is not a time"
        times = np.array(values, np.float64)
    else:
        times = column
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 2:
        return "has fewer than two times"

    span = np.arange(known[0], known[-1] + 1)
    times = np.interp(span, known, times[known] - times[known[0]])
    steps = np.diff(times)
    if steps.min() < 0 or not steps.max() > 1e-12:
        return "does not rise"
    # Times are rounded, so the step is the slope of a line through all of them.
    rows = np.arange(len(times)) - (len(times) - 1) / 2
    step = float(rows @ times / (rows @ rows))
    grain = max(step, steps[steps > 0].min())
    if steps.max() > 1.75 * grain or np.abs(times - times.mean() - rows * step).max() > grain:
        return f"is uneven near sample {np.abs(steps - step).argmax() + 2}: rows may be missing"

    if unit is None:
        # At most one unit of time gives a plausible rate. A step of 1 may be just a row number.
        fitting = [scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if 50 <= round(1 / (step * scale)) <= 10_000]
        if not fitting or math.isclose(step, 1):
            return NO_TIME_UNIT
        unit = fitting[0]
    rate = 1 / (step * unit)
    drift_if_whole = abs(round(rate) / rate - 1) * len(times)
    return float(round(rate)) if drift_if_whole < 0.5 * grain / step else round(rate, 4)


def _numbers(cells: Sequence[str]) -> list[float | None]:
    """Parse cells as numbers. One that is neither a number nor a missing-value marker gives None."""
    text = "\n".join(cells)
    for mark, other in (",.", ".,"):
        # Among plain whole numbers, or beside another decimal mark, 1,234 has a thousands separator.
        if mark in text and not DECIMAL_USE[mark].search(text):  # noqa: SIM102
            if DECIMAL_USE[other].search(text) or _WHOLE_NUMBER.search(text):
                cells = [cell.replace(mark, "") for cell in cells]
    try:
        if "_" not in text:
            return list(map(float, (cell.replace(",", ".") for cell in cells) if "," in text else cells))
    except ValueError:
        pass
    return [math.nan if is_missing(cell) else parse_number(cell) for cell in cells]


def _clock_seconds(cell: str) -> float | None:
    """Seconds from `0:01.002`, `12:00:01.002` or a date and time."""
    try:
        if cell[4:5] == "-":
            moment = datetime.fromisoformat(cell).replace(tzinfo=None)
            return (moment - datetime(2000, 1, 1)).total_seconds()
    except ValueError:
        pass
    if not (match := _CLOCK.search(cell)):
        return None
    return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
