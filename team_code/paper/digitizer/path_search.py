"""The cheapest path of each row across a segmented page, by dynamic programming."""

import cv2
import numpy as np
from numpy.typing import NDArray

from team_code.paper.digitizer.marks import PX_PER_MM, Marks

REACH = 48 * PX_PER_MM  # How far from its row a trace is followed.
CELL = 2  # The search takes two pixels of height at a time.
BASELINE_REACH = 8 * PX_PER_MM
# What a path pays, beside -log(probability) in every column:
INK_STEP, PAPER_STEP = 0.006, 0.2  # for each cell that it climbs along ink, and across bare paper


class PathSearch:
    """Its arrays are by (column, cell). Guides, in pixels, and paths, in cells, are by (row, column)."""

    def __init__(self, marks: Marks) -> None:
        self.point = by_cell(marks.point)
        self.level = level_ink(self.point)
        # At a border the next lead may begin at any height, so a path climbs there as freely as along ink.
        at_border = cv2.dilate(by_cell(marks.border), np.ones((1, 20 * PX_PER_MM // CELL + 1), np.uint8))
        self.line = np.maximum(by_cell(marks.line), at_border - 0.3)

    def near(self, guides: NDArray) -> NDArray:
        """Paths that stop short of the next row's baseline."""
        pitch = guide_pitch(guides)
        reach = int(min(0.8 * pitch, REACH))
        return best_paths(self.point, self.line, guides, reach, 1.0 / pitch, level=self.level)

    def roaming(self, guides: NDArray, owner: NDArray) -> NDArray:
        """Paths that may cross other rows."""
        return best_paths(self.point, self.line, guides, REACH, 0.5 / guide_pitch(guides), owner, self.level)

    def owners(self, paths: NDArray, guides: NDArray) -> NDArray:
        """The row that claims each cell, or -1. A row claims its path where that is close to its guide."""
        owner, pitch = np.full(self.point.shape, -1, np.int8), guide_pitch(guides)
        for number, path in enumerate(paths):
            columns = np.flatnonzero(np.abs(path * CELL - guides[number]) < 0.45 * pitch)
            for offset in range(-3, 4):
                owner[columns, (path[columns] + offset).clip(0, self.point.shape[1] - 1)] = number
        return owner


def best_paths(
    point: NDArray,
    line: NDArray,
    guides: NDArray,
    reach: int,
    pull: float,
    owner: NDArray | None = None,
    level: NDArray | None = None,
) -> NDArray:
    """A path pays `pull` in each column for every pixel between it and its guide.

    It keeps off the ink that `owner` gives to other rows, and off `level` ink that is far from its guide.
    """
    width, height = point.shape
    band = min(2 * reach // CELL, height)
    tops = (np.median(guides, axis=1) / CELL - band / 2).astype(int).clip(0, height - band)
    ink = np.minimum(cv2.dilate(line, np.ones((2, 1), np.uint8)) / 0.3, 1)
    from_top = np.cumsum(INK_STEP + PAPER_STEP * (1 - ink), axis=1)
    stay, climb = np.empty((2, width, len(guides), band), np.float32)
    for row, top in enumerate(tops):
        cells = slice(top, top + band)
        heights = np.arange(top, top + band, dtype=np.float32) * CELL
        away = np.abs(heights - guides[row, :, None].astype(np.float32))
        likely = point[:, cells]
        if owner is not None:
            likely = np.where((owner[:, cells] >= 0) & (owner[:, cells] != row), likely * 0.02, likely)
        if level is not None:
            likely = likely * ~(level[:, cells] & (away > BASELINE_REACH))
        stay[:, row] = np.float32(pull) * away - np.log(likely + 0.02)
        climb[:, row] = from_top[:, cells]
    return (cheapest_paths(stay, climb) + tops).T


def cheapest_paths(stay: NDArray, climb: NDArray) -> NDArray:
    """From costs by (column, row, cell) to cells by (column, row). `stay` is overwritten."""
    width, count, _ = stay.shape
    # Climbing costs add up along a column, so the best way into every cell takes only two running minima.
    for x in range(1, width):
        from_above = np.minimum.accumulate(stay[x - 1] - climb[x], axis=1) + climb[x]
        from_below = np.minimum.accumulate((stay[x - 1] + climb[x])[:, ::-1], axis=1)[:, ::-1] - climb[x]
        stay[x] += np.minimum(from_above, from_below)
    paths, rows = np.empty((width, count), int), np.arange(count)
    paths[-1] = stay[-1].argmin(axis=1)
    for x in range(width - 1, 0, -1):
        paths[x - 1] = (stay[x - 1] + np.abs(climb[x] - climb[x, rows, paths[x], None])).argmin(axis=1)
    return paths


def guide_pitch(guides: NDArray) -> float:
    """Pixels from one row to the next."""
    return float(np.median(np.diff(np.median(guides, axis=1)))) if len(guides) > 1 else REACH


def by_cell(probability: NDArray) -> NDArray:
    """As (column, cell)."""
    return cv2.transpose(np.maximum(probability[::CELL], probability[1::CELL]))


def level_ink(point: NDArray) -> NDArray:
    """The cells of strokes that run level for 5 mm: baselines, frames and edges, but never a tall wave."""
    inked = cv2.dilate((point > 0.08).astype(np.uint8), np.ones((5, 3), np.uint8))
    return cv2.morphologyEx(inked, cv2.MORPH_OPEN, np.ones((6 * PX_PER_MM + 1, 1), np.uint8)) > 0
