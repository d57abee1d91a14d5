"""The lead names and calibration pulses that are printed beside the traces."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from team_code.paper.digitizer.marks import NAME_CLASSES, PX_PER_MM, Marks

LOWEST_PULSE_MM, HIGHEST_PULSE_MM, WIDEST_PULSE_MM = 3.5, 25, 20


@dataclass(frozen=True)
class Name:
    """A lead name, or another of `NAME_CLASSES`, with its middle in pixels."""

    text: str
    sureness: float
    x: float
    y: float


@dataclass(frozen=True)
class Pulse:
    """Its rising edge starts from pixel (x, y). A step to half height means half gain in the chest leads."""

    height_mm: float
    width_mm: float
    x: float
    y: float = 0.0
    is_stepped: bool = False


def find_names(marks: Marks) -> list[Name]:
    by_name = marks.names[1:-1]  # Without blank paper and other words.
    is_name = (by_name.sum(axis=0) > 0.5).astype(np.uint8)
    count, blobs, stats, middles = cv2.connectedComponentsWithStats(is_name)
    names = []
    for blob in range(1, count):
        if stats[blob, cv2.CC_STAT_AREA] >= 3:
            votes = by_name[:, blobs == blob].sum(axis=1)
            x, y = (middles[blob] + 0.5) * PX_PER_MM
            names.append(Name(NAME_CLASSES[1 + votes.argmax()], float(votes.max() / votes.sum()), x, y))
    return names


def every_pulse(marks: Marks) -> list[Pulse]:
    """The whole pulses anywhere on the page."""
    sure, faint = ((marks.pulse > least).astype(np.uint8) for least in (0.25, 0.008))
    # The middle of a tall pulse's edge looks like any upright stroke, so it is marked only faintly.
    edges = cv2.morphologyEx(sure, cv2.MORPH_CLOSE, np.ones((10 * PX_PER_MM + 1, 1), np.uint8)) * faint
    joined = cv2.morphologyEx(np.maximum(sure, edges), cv2.MORPH_CLOSE, np.ones((7, 5), np.uint8))
    _, blobs, stats, _ = cv2.connectedComponentsWithStats(joined)
    pulses = []
    for blob, (left, top, width, height, _) in enumerate(stats[1:], 1):
        fits = LOWEST_PULSE_MM < height / PX_PER_MM < HIGHEST_PULSE_MM
        if fits and PX_PER_MM < width < WIDEST_PULSE_MM * PX_PER_MM and top > 0:
            shape = np.asarray(blobs[top : top + height, left : left + width] == blob)
            if pulse := pulse_of(shape, marks.pulse[top : top + height, left : left + width] ** 2, left, top):
                pulses.append(pulse)
    return pulses


def pulse_of(shape: NDArray, weights: NDArray, left: int, top: int) -> Pulse | None:
    """None unless the shape has a flat roof and two legs."""
    height = len(shape)
    roof, legs = np.flatnonzero(shape[:4].any(axis=0)), np.flatnonzero(shape[3 * height // 4])
    if np.ptp(roof) < PX_PER_MM or not len(legs) or np.ptp(legs) < 0.7 * np.ptp(roof):
        return None
    step = shape[height // 2 - 3 : height // 2 + 4, roof[-1] : legs[-1]]
    is_stepped = np.ptp(legs) > 1.6 * np.ptp(roof) and step.any(axis=0).all()
    # The middles of the roof's line and of the feet's are known more finely than the shape's edges.
    feet = np.r_[: max(legs[0] - 2, 0), legs[-1] + 3 : shape.shape[1]]
    rows = np.arange(height)
    roof_y = np.average(
        rows[:6], weights=weights[:6, roof[len(roof) // 3 : -len(roof) // 3]].sum(axis=1) + 1e-6
    )
    feet_y = (
        np.average(rows[-6:], weights=weights[-6:, feet].sum(axis=1) + 1e-6) if len(feet) > 3 else height - 2
    )
    width = np.ptp(legs if is_stepped else roof) - 1
    return Pulse(
        float(feet_y - roof_y) / PX_PER_MM,
        float(width) / PX_PER_MM,
        left + roof[0],
        top + height,
        bool(is_stepped),
    )
