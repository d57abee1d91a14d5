"""Checking what was read from a page against the page, and against itself."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.tracing import SEEN, Row
from team_code.paper.drawing import polylines, stroke

AGREES = 0.3  # A mismatch under this is within what reading a good page leaves.
QUIET_MM = 0.3  # Differences among leads this small are noise.


def waves_of(terms: Sequence[NDArray], rate: float) -> NDArray | None:
    """Where all signals are known, without drift and the finest detail. None if that is under 0.5 s."""
    stacked = np.array(terms)
    edge = round(0.04 * rate)  # The first and last millimetre often hold the step to the next lead.
    stacked = stacked[:, np.isfinite(stacked).all(axis=0)][:, edge:-edge]
    if stacked.shape[1] < rate / 2:
        return None
    drift = uniform_filter1d(uniform_filter1d(stacked, round(0.37 * rate)), round(0.37 * rate))
    return gaussian_filter1d(stacked, 0.008 * rate) - drift


def mismatch(terms: Sequence[NDArray], rate: float) -> float | None:
    """How far traces, in mm, that should sum to zero are from it, as a share of the largest of them."""
    waves = waves_of(terms, rate)
    return None if waves is None else float(waves.sum(axis=0).std() / max(waves.std(axis=1).max(), QUIET_MM))


def trust(error: float) -> float:
    """The factor on a lead's confidence for a mismatch."""
    return float(np.interp(error, [0.15, AGREES, 0.6], [1, 0.6, 0.2]))


class InkAudit:
    """Compares the paths with the ink: ink that no path follows, and paths where there is no ink."""

    def __init__(self, marks: Marks, rows: list[Row]) -> None:
        nearby = np.ones((5, 5), np.uint8)
        self.paths = [self.pixels_of(row, marks.line.shape) for row in rows]
        followed = np.zeros(marks.line.shape, np.uint8)
        for y, x in self.paths:
            followed[y, x] = 1
        self.inked = cv2.dilate((marks.line > SEEN).astype(np.uint8), nearby) > 0
        missed = (marks.line > 0.5) & (cv2.dilate(followed, nearby, iterations=2) == 0)
        # A wave that was missed touches its row's path, and a frame or a word does not.
        _, parts = cv2.connectedComponents(cv2.dilate(missed.astype(np.uint8), np.ones((19, 13), np.uint8)))
        y, self.missed_x = np.divmod(np.flatnonzero(missed), missed.shape[1])
        self.missed_part = np.asarray(parts)[y, self.missed_x]
        self.touched = [np.unique(np.asarray(parts)[path]) for path in self.paths]

    @staticmethod
    def pixels_of(row: Row, shape: tuple[int, ...]) -> tuple[NDArray, NDArray]:
        top = int(row.y.min())
        canvas = np.zeros((min(int(row.y.max()) + 2, shape[0]) - top, shape[1]), np.uint8)
        stroke(canvas, polylines(np.arange(len(row.y)), row.y - top), (255, 255, 255))
        y, x = np.divmod(np.flatnonzero(canvas > 127), shape[1])
        return y + top, x

    def confidence(self, row: int, left: float, right: float) -> float:
        """From 0 to 1, for one row between two columns of pixels."""
        first, last = max(round(left) + PX_PER_MM, 0), round(right) - PX_PER_MM
        y, x = self.paths[row]
        within = (x >= first) & (x < last)
        if not within.any():
            return 0.0
        invented = 1 - self.inked[y[within], x[within]].mean()
        is_own = (
            np.isin(self.missed_part, self.touched[row]) & (self.missed_x >= first) & (self.missed_x < last)
        )
        missed = is_own.sum() / within.sum()
        # Where a trace runs among the waves of the next row, ink alone cannot show whose is whose.
        tangled = 0.0
        for other in (row - 1, row + 1):
            if 0 <= other < len(self.paths):
                side = other - row
                edge = np.full(self.inked.shape[1], np.inf, np.float32)
                np.minimum.at(edge, self.paths[other][1], side * self.paths[other][0].astype(np.float32))
                edge = cv2.erode(edge[None], np.ones((1, 7), np.uint8))[0]
                tangled += np.mean(side * y[within] > edge[x[within]] - 2)
        return float(np.exp(-5 * invented - 5 * missed - 4 * tangled))
