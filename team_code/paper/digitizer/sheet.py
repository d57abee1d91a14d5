"""What is taken from one sheet, whether from its pixels or from a PDF's paths, before it is a signal."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from team_code.paper.digitizer.legends import Pulse
from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.digitizer.printed import Printed
from team_code.paper.images import Pixels
from team_code.paper.layouts import Layout

RATE = 500
CALM = 2  # Pixels of height, over three of width.
SPARSE_RATE = 200  # Hz
HELD = 2.5  # Pixels beyond a trace's first and last point that take its value.


@dataclass(eq=False)
class Trace:
    """One printed stretch of a lead, in pixels of its sheet's picture.

    `x` rises, and `y` is NaN where the ink cannot be seen. The stretch runs from `left` to `right`,
    and its row's time starts at `origin`.
    """

    name: str  # As printed, or empty.
    row: int
    column: int
    x: NDArray
    y: NDArray
    origin: float
    left: float
    right: float
    is_strip: bool = False
    is_exact: bool = False  # The points are the corners of a drawn path, not estimates.
    confidence: float = 1.0
    is_cut_off: bool = False  # By the edge of the picture.

    def heights(self, px_per_sample: float, samples: int) -> NDArray:
        """Pixels above the trace's median at even steps from `origin`, with NaN outside the stretch."""
        x = self.origin + np.arange(samples) * px_per_sample
        heights, known = np.full(samples, np.nan), np.isfinite(self.y)
        if known.sum() < 2:
            return heights
        first, last = self.x[known][[0, -1]]
        # A value may be held for a moment only where the trace is calm.
        calm = [not self.is_exact and np.ptp(end) < CALM for end in (self.y[known][:3], self.y[known][-3:])]
        before, after = np.where(calm, HELD, px_per_sample / 2)
        # A sample belongs to the stretch that starts on it, however the edges were rounded.
        inside = (x >= max(self.left - 0.01, first - before)) & (x < min(self.right - 0.01, last + after))
        if not inside.any():
            return heights
        within = x[inside].clip(first, last)
        bridged = np.interp(self.x, self.x[known], self.y[known])
        is_smooth = not self.is_exact or are_sparse_samples(self.x, px_per_sample)
        y = CubicSpline(self.x, bridged)(within) if is_smooth else np.interp(within, self.x, bridged)
        heights[inside] = np.where(np.interp(within, self.x, known) > 0.5, np.median(y) - y, np.nan)
        return heights


def are_sparse_samples(x: NDArray, px_per_sample: float) -> bool:
    """Whether a path's corners are samples at a rate so low that straight lines would cut off its peaks."""
    steps = np.diff(x)
    return bool(steps.min() > px_per_sample * RATE / SPARSE_RATE * 1.01 and np.ptp(steps) < 0.1 * steps.min())


@dataclass(eq=False)
class Sheet:
    """`trust` is a factor on the confidence of every lead, and `warnings` say why it is under 1."""

    picture: Pixels
    layout: Layout
    traces: list[Trace]
    pulses: list[Pulse]
    printed: Printed
    warnings: list[str] = field(default_factory=list)
    trust: float = 1.0
    px_per_mm: float = PX_PER_MM
