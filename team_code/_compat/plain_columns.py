"""The column parsers of version 0.1.0, `team_code.records.columns`. The readers use `columns.py`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.records.formats.columns import *  # noqa: F403
from team_code.records.formats.columns import DECIMAL_USE, parse_cells
from team_code.records.text import NumberedRow


def parse_columns(path: Path, rows: Sequence[NumberedRow], columns: Sequence[int]) -> NDArray[np.float64]:
    """The numbers in these columns, shaped (rows, columns). An empty cell is NaN."""
    cells = [row[column] for _, row in rows for column in columns]
    return parse_cells(path, cells, [number for number, _ in rows], columns)


def parse_plain(lines: list[str], delimiter: str, width: int, leads: list[int]) -> NDArray[np.float64] | None:
    """A table of nothing but ordinary numbers, read several times faster than cell by cell; else None."""
    sample = "\n".join(lines[:: len(lines) // 1000 + 1])
    marks = [mark for mark in ".," if mark != delimiter and mark in sample]
    if not sample.strip() or len(marks) > 1 or not all(DECIMAL_USE[mark].search(sample) for mark in marks):
        return None
    # Any mark but the sample's decimal one might group thousands: spoil it, so that loadtxt gives up.
    text: Iterable[str] = lines
    if marks != ["."]:
        text = (line.replace(".", "?") for line in text)
    if marks == [","]:
        text = (line.replace(",", ".") for line in text)
    try:
        matrix = np.loadtxt(text, delimiter=None if delimiter == " " else delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if matrix.shape[1] != width:
        return None
    # The time column's decimals prove nothing of the leads'. A lead value between 0 and 1 does.
    sizes = np.abs(matrix[:1000, leads])
    return matrix if ((sizes > 0) & (sizes < 1)).any() or (sizes == np.rint(sizes)).all() else None
