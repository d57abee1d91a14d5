"""Cutting the rows that were traced on a picture into the stretches of its leads."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_opening

from team_code.paper.digitizer.arrangement import Naming
from team_code.paper.digitizer.borders import border_profiles, find_columns, find_lean, upright
from team_code.paper.digitizer.checks import InkAudit
from team_code.paper.digitizer.legends import Pulse
from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.sheet import Trace
from team_code.paper.digitizer.tracing import SEEN, Row

LONGEST_BRIDGE = 3 * PX_PER_MM  # A longer break in the ink is left missing.
EDGE = 2  # Pixels at each end of a stretch, where the pen is on its way to the next lead.
END = 10  # Pixels at each end in which a steep stroke may as well be a bar, or the next row's.
STEEP = 0.6 * PX_PER_MM  # From one pixel to the next.
UNSEEN_BORDER = 2 * PX_PER_MM  # Left out on each side of a border whose place is a guess.


class Cutter:
    def __init__(self, marks: Marks, rows: list[Row], pulses: list[Pulse], shown: NDArray) -> None:
        self.marks, self.rows, self.pulses, self.shown = marks, rows, pulses, shown
        profiles = border_profiles(marks, rows)
        self.lean = find_lean(rows, profiles, pulses)
        self.profiles = upright(profiles, self.lean)
        self.audit = InkAudit(marks, rows)
        self.extents = np.array([fine_extent(row, marks) for row in rows]) - self.lean[:, None]

    def __call__(self, naming: Naming) -> list[Trace]:
        layout = naming.layout
        block = slice(layout.height or None)
        # Faint ink shortens a row more often than dirt lengthens one.
        start = np.percentile(self.extents[block, 0], 40, method="lower")
        end = np.percentile(self.extents[block, 1], 60, method="higher")
        columns = find_columns(naming, start, end, self.profiles[block].mean(axis=0), self.pulses)
        origin, margin = columns.edges[0], UNSEEN_BORDER * columns.is_guessed
        traces = []
        for row, leads in enumerate(layout.rows):
            if row < layout.height:
                for column, lead in enumerate(leads):
                    left, right = columns.edges[column : column + 2]
                    left, right = left + margin * (column > 0), right - margin * (column < len(leads) - 1)
                    traces.append(self.trace(lead, row, column, origin, max(left, start), min(right, end)))
            else:
                last = self.extents[row, 1] if abs(self.extents[row, 1] - end) > 2 * PX_PER_MM else end
                traces.append(self.trace(leads[0], row, 0, origin, max(origin, start), last))
                traces[-1].is_strip = True
        return traces

    def trace(self, name: str, row: int, column: int, origin: float, left: float, right: float) -> Trace:
        path, lean = self.rows[row], self.lean[row]
        origin, left, right = origin + lean, left + lean, right + lean
        x = np.arange(max(round(left) + EDGE, 0), min(round(right) - EDGE, len(path.y)))
        seen = path.seen[x] > SEEN
        if seen.sum() < 5 * PX_PER_MM:
            return Trace(
                name, row, column, x + 0.5, np.full(len(x), np.nan), origin, left, right, confidence=0
            )
        y = np.interp(x, x[seen], path.y[x[seen]])
        hidden = binary_opening(~seen, np.ones(LONGEST_BRIDGE, bool))
        on_point = self.marks.point[np.rint(y).astype(int).clip(0, len(self.shown) - 1), x]
        on_border = self.profiles[row, np.rint(x - lean).astype(int).clip(0, len(path.y) - 1)]
        for side in (slice(None), slice(None, None, -1)):
            hidden[side][: unsure_end(y[side], seen[side], on_point[side], on_border[side])] = True
        y[hidden] = np.nan
        if hidden.all():
            return Trace(name, row, column, x + 0.5, y, origin, left, right, confidence=0)
        first, last = x[~hidden][[0, -1]]
        # Ink that is missing at an end may be a pulse's place, but a break within is lost signal.
        lost = hidden[first - x[0] : last - x[0]].mean() + max(hidden.mean() - 0.15, 0)
        confidence = self.audit.confidence(row, first, last) * float(np.exp(-2 * lost))
        return Trace(
            name,
            row,
            column,
            x + 0.5,
            y,
            origin,
            left,
            right,
            False,
            False,
            confidence,
            self.is_cut_off(x, y),
        )

    def is_cut_off(self, x: NDArray, y: NDArray) -> bool:
        """Whether a wave runs off the top or the bottom of the picture."""
        inner = np.isfinite(y) & (x > x[0] + PX_PER_MM) & (x < x[-1] - PX_PER_MM)
        around = (y[inner] + np.array([[-0.5], [0.5]]) * PX_PER_MM).clip(0, len(self.shown) - 1)
        return not self.shown[around.astype(int), x[inner]].all()


def fine_extent(row: Row, marks: Marks) -> tuple[float, float]:
    """Where a row begins and ends, to a part of a pixel."""
    start, end = row.extent()
    on_point = marks.point[np.rint(row.y).astype(int).clip(0, len(marks.point) - 1), np.arange(len(row.y))]
    first, last = on_point[max(start - 3, 0) : start + 4], on_point[max(end - 4, 0) : end + 3][::-1]
    if min(len(first), len(last)) < 7:
        return start, end
    # Each column counts by how much of it the trace crosses.
    lead_in, lead_out = ((each / max(each[4:].max(), 0.3)).clip(0, 1).sum() for each in (first, last))
    return start + 4 - lead_in if first[-1] > 0.3 else start, end - 4 + lead_out if last[-1] > 0.3 else end


def unsure_end(y: NDArray, seen: NDArray, on_point: NDArray, on_border: NDArray) -> int:
    """How many of a stretch's first pixels may be a separating bar, or the way over from another lead."""
    first = int(seen.argmax())
    near = slice(first, first + END)
    is_bar = (on_border[near] > 0.4) & (on_point[near] < 0.4)
    unsure = np.flatnonzero(is_bar | (np.abs(np.gradient(y)[near]) > STEEP))
    return first + (int(unsure[-1]) + 1 if len(unsure) else 0)
