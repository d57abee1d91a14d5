"""Finding the rows of a segmented page, and following the trace of each below pixel size."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_closing, binary_dilation, binary_opening, maximum_filter1d, median_filter

from team_code.paper.digitizer.legends import Pulse, every_pulse, find_names
from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.path_search import CELL, PathSearch, guide_pitch
from team_code.paper.drawing.strips import vertical_runs
from team_code.records.record import LEADS

SEEN = 0.25
LEAST_ROW_MM = 50


@dataclass(frozen=True, eq=False)
class Row:
    """One printed row, with a value for each pixel column of the page."""

    y: NDArray
    seen: NDArray  # How surely there is ink on the path, 0 to 1.
    level: float  # The y of its baseline.

    def extent(self) -> tuple[int, int]:
        """The first column of the trace, and the one after its last. Stray specks do not count."""
        inked = binary_closing(np.pad(self.seen > 1.6 * SEEN, PX_PER_MM), np.ones(2 * PX_PER_MM - 1))
        solid = np.flatnonzero(binary_opening(inked, np.ones(12 * PX_PER_MM + 1))) - PX_PER_MM
        return (int(solid[0]), int(solid[-1]) + 1) if len(solid) else (0, 0)

    @cached_property
    def baseline(self) -> NDArray:
        return median_filter(self.y, 8 * PX_PER_MM + 1)

    def has_waves(self, least_mm: float = 0.15) -> bool:
        """False for a frame, a crease or the edge of the paper."""
        start, end = self.extent()
        if end - start < LEAST_ROW_MM * PX_PER_MM:
            return False
        waves = (self.y - self.baseline)[start:end]
        return bool(np.percentile(np.abs(waves * (self.seen[start:end] > SEEN)), 98) > least_mm * PX_PER_MM)


def find_rows(marks: Marks, pulses: list[Pulse] | None = None) -> list[Row]:
    """`pulses` saves a search for the page's pulses, if they are already known."""
    guides = row_guides(marks.point)
    if not len(guides):
        return []
    # The ink near each row is enough to tell a lead from a frame.
    search = PathSearch(marks)
    near = search.near(guides)
    owner = search.owners(near, guides)
    rows = [row_along(path, row, guides, owner, marks) for row, path in enumerate(near)]
    is_lead = are_leads(rows, marks, every_pulse(marks) if pulses is None else pulses)
    if not any(is_lead):
        return []
    if abs(guide_pitch(guides[is_lead]) / guide_pitch(guides) - 1) > 0.1:
        return follow(marks, guides[is_lead])  # The frames had cut the first search too short.
    return roam(search, near[is_lead], guides[is_lead], marks)


def follow(marks: Marks, guides: NDArray) -> list[Row]:
    search = PathSearch(marks)
    return roam(search, search.near(guides), guides, marks)


def roam(search: PathSearch, near: NDArray, guides: NDArray, marks: Marks) -> list[Row]:
    """Each row claims the ink of its `near` path. It may then cross others, but not follow their ink."""
    owner = search.owners(near, guides)
    widened = cv2.dilate(marks.line, np.ones((1, 3), np.uint8))  # A spike may lean by a pixel.
    paths = search.roaming(guides, owner)
    return [row_along(path, row, guides, owner, marks, widened) for row, path in enumerate(paths)]


def are_leads(rows: list[Row], marks: Marks, pulses: list[Pulse]) -> list[bool]:
    """A flat lead is told from a frame or a rule by its name, its pulse or its place."""
    waving = [row for row in rows if row.has_waves()]
    if not waving:
        return [False] * len(rows)
    extent = common_extent(waving)
    legends = [(name.x, name.y) for name in find_names(marks) if name.text in LEADS]
    legends += [(pulse.x + 5 * PX_PER_MM, pulse.y) for pulse in pulses]

    def is_lead(row: Row) -> bool:
        if np.ptp(row.extent()) > 0.6 * np.ptp(extent) and row.has_waves(1.2):
            return True
        is_marked = any(np.hypot(x - extent[0], y - row.level) < 11 * PX_PER_MM for x, y in legends)
        is_between = waving[0].level < row.level < waving[-1].level
        return (is_marked or is_between) and np.allclose(row.extent(), extent, atol=15 * PX_PER_MM)

    return [is_lead(row) for row in rows]


def row_along(
    path: NDArray,
    number: int,
    guides: NDArray,
    owner: NDArray,
    marks: Marks,
    spike_ink: NDArray | None = None,
) -> Row:
    """The row of a path of cells, with its spikes if there is `spike_ink` to look for them in."""
    row = refine(path * CELL + 0.5, marks)
    if spike_ink is not None:
        row = with_spikes(row, spike_ink, int(0.4 * guide_pitch(guides)))
    # Where a lead was not printed, its path has nothing to follow but a neighbour's trace.
    claims = owner[np.arange(len(path)), path]
    borrowed = binary_opening((claims >= 0) & (claims != number), np.ones(3 * PX_PER_MM))
    borrowed = binary_closing(borrowed, np.ones(10 * PX_PER_MM)) | borrowed
    borrowed = binary_dilation(borrowed, np.ones(2 * PX_PER_MM + 1))
    return replace(row, y=np.where(borrowed, guides[number], row.y), seen=row.seen * ~borrowed)


def common_extent(rows: list[Row]) -> tuple[float, float]:
    """Where most rows begin and end. Faint ink shortens a row more often than dirt lengthens one."""
    starts, ends = np.array([row.extent() for row in rows]).T
    return float(np.percentile(starts, 40, method="lower")), float(np.percentile(ends, 60, method="higher"))


def row_guides(point: NDArray) -> NDArray:
    """The slowly wandering y of each row, (row, column), from the columns that cut every row once."""
    blobs = cv2.dilate(without_scraps(point), np.ones((2 * PX_PER_MM + 1, 1), np.uint8))
    columns, tops, bottoms = vertical_runs(blobs > 0)
    counts = np.bincount(columns, minlength=point.shape[1])
    if (counts > 0).sum() < LEAST_ROW_MM * PX_PER_MM:
        return np.empty((0, point.shape[1]))
    rows = int(np.bincount(counts[counts > 0]).argmax())
    plain = np.flatnonzero(counts == rows)
    middles = ((tops + bottoms) / 2)[counts[columns] == rows].reshape(-1, rows).T
    if rows > 1:
        # A dark edge above the rows in some columns, and below them in others, gives the same count.
        usual = middles[:, np.argsort(middles.mean(axis=0))[len(plain) // 2], None]
        alike = np.median(np.abs(middles - usual), axis=0) < 0.6 * np.median(np.diff(usual, axis=0))
        plain, middles = plain[alike], middles[:, alike]
    steady = [median_filter(row, 30 * PX_PER_MM + 1, mode="mirror") for row in middles]
    return np.array([np.interp(np.arange(point.shape[1]), plain, row) for row in steady])


def without_scraps(point: NDArray) -> NDArray:
    """The likely points, less specks and the dead straight pieces of grid line that pass for trace."""
    likely = (point > 1.6 * SEEN).astype(np.uint8)
    _, parts, stats, _ = cv2.connectedComponentsWithStats(cv2.dilate(likely, np.ones((3, 3), np.uint8)))
    width, height = stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]
    kept = (width > 100 * PX_PER_MM) | ((width > 2 * PX_PER_MM) & (height > 7))
    return likely * kept[np.asarray(parts, np.int32)]


def refine(path: NDArray, marks: Marks) -> Row:
    """Move each point of a path to the centre of the probability around it."""
    columns, offsets = np.arange(len(path))[:, None], np.arange(-24, 25)
    reach = 4 + 0.5 * maximum_filter1d(np.abs(np.gradient(path)), 3)
    rows = (np.rint(path).astype(int)[:, None] + offsets).clip(0, len(marks.point) - 1)
    inside = np.abs(offsets) <= reach[:, None]
    weights = (marks.point[rows, columns] * inside) ** 2 + 1e-6 * (offsets == 0)
    y = (weights * rows).sum(axis=1) / weights.sum(axis=1)
    seen = (marks.line[rows, columns] * inside).max(axis=1)
    return Row(y, seen, float(np.median(y[seen > SEEN] if (seen > SEEN).any() else y)))


def with_spikes(row: Row, line: NDArray, reach: int) -> Row:
    """Put back strokes that go out and return within a pixel or two, as a pacemaker's spikes do.

    The path has one point in a column, so it steps over them. Ink that runs on beyond `reach`
    may be another row's, and is left alone.
    """
    y, columns, steps = row.y.copy(), np.arange(len(row.y))[:, None], np.arange(1, reach)
    for side in (-1, 1):
        rows = np.rint(row.y).astype(int)[:, None] + side * steps
        on_page = rows.clip(0, len(line) - 1)
        lengths = ((line[on_page, columns] > SEEN / 3) & (rows == on_page)).cumprod(axis=1).sum(axis=1)
        tips = side * row.y + lengths
        excess = tips - maximum_filter1d(side * row.y, 9)
        ends_freely = maximum_filter1d(tips, 9) < side * row.level + reach
        spikes = (excess > 1.5 * PX_PER_MM) & (tips == maximum_filter1d(tips, 5)) & ends_freely
        spikes[1:] &= ~spikes[:-1]
        y[spikes] = side * tips[spikes]
    return replace(row, y=y)
