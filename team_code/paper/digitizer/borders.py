"""Where a page's columns begin and end, and how far its print leans against its grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from team_code.errors import InputError
from team_code.paper.digitizer.arrangement import Naming
from team_code.paper.digitizer.legends import Pulse
from team_code.paper.digitizer.marks import PX_PER_MM, Marks
from team_code.paper.digitizer.tracing import Row
from team_code.paper.layouts import MM_PER_SECOND, PAGE_SECONDS

FULL_WIDTH = PAGE_SECONDS * MM_PER_SECOND * PX_PER_MM
MARKED = 0.25  # The mean probability, over the rows, of a border that is seen.
MOST_LEAN, LEAST_LEAN = 0.03, 0.002  # Pixels along for each pixel down.


@dataclass(frozen=True)
class Columns:
    """In pixels, for a row with no lean. `edges` has each column's start, then the last one's end."""

    edges: NDArray
    is_guessed: bool = False


def border_profiles(marks: Marks, rows: list[Row]) -> NDArray:
    """How surely each row changes its lead at each x."""
    offsets = np.arange(-2, 3)[:, None] * PX_PER_MM
    columns = np.arange(marks.border.shape[1])
    profiles = []
    for row in rows:
        near = (row.baseline + offsets).astype(int).clip(0, len(marks.border) - 1)
        profiles.append(marks.border[near, columns].max(axis=0))
    return gaussian_filter1d(np.array(profiles), 0.7)


def find_lean(rows: list[Row], profiles: NDArray, pulses: list[Pulse]) -> NDArray:
    """How far each row lies to the right, because a print head is seldom square to the paper's grid."""
    levels = np.array([row.level for row in rows])
    down = levels - levels.mean()
    starts, ends = np.array([row.extent() for row in rows], float).T
    landmarks = [(levels, starts), (levels, ends)]
    if pulses:
        leftmost = min(pulse.x for pulse in pulses)
        y, x = np.array([(p.y, p.x) for p in pulses if p.x < leftmost + 6 * PX_PER_MM]).T
        landmarks.append((y, x))
    leans = [lean for y, x in landmarks if (lean := straight_lean(y, x)) is not None]
    if len(rows) > 2:
        tried = np.linspace(-MOST_LEAN, MOST_LEAN, 61)
        sharpness = np.array([(upright(profiles, lean * down).sum(axis=0) ** 4).sum() for lean in tried])
        if sharpness.max() > 2**4:
            leans += 2 * [tried[sharpness > 0.98 * sharpness.max()].mean()]
    lean = float(np.median(leans)) if len(leans) > 1 else 0.0
    return down * (lean if abs(lean) > LEAST_LEAN else 0)


def straight_lean(y: NDArray, x: NDArray) -> float | None:
    """The slope of three or more points that lie on one line."""
    if len(y) < 3 or np.ptp(y) < 20 * PX_PER_MM:
        return None
    lean, offset = np.polyfit(y, x, 1)
    return float(lean) if abs(lean) < MOST_LEAN and np.abs(x - lean * y - offset).max() < 3 else None


def upright(profiles: NDArray, offsets: NDArray) -> NDArray:
    x = np.arange(profiles.shape[1])
    return np.array([np.interp(x + offset, x, row) for row, offset in zip(profiles, offsets, strict=True)])


def find_columns(naming: Naming, start: float, end: float, profile: NDArray, pulses: list[Pulse]) -> Columns:
    """`profile` is the block's mean border probability. The borders on the page outweigh any rule."""
    count, length = naming.columns, end - start
    if naming.pitch and length > (count + 0.45) * max(naming.pitch, FULL_WIDTH / count):
        raise InputError(
            f"its rows run on beyond the {count} columns that have names. Set --layout.", flags=["layout"]
        )
    if count == 1:
        if naming.first_x and start + 15 * PX_PER_MM < naming.first_x < start + 0.6 * length:
            # A close-up, which begins with the end of another lead.
            start = marked_near(profile, naming.first_x - 3 * PX_PER_MM, 4) or naming.first_x
        touches = any(abs(pulse.x + pulse.width_mm * PX_PER_MM - start) < PX_PER_MM for pulse in pulses)
        return Columns(np.array([end - FULL_WIDTH if touches and has_foot(end - start) else start, end]))
    guess = guess_columns(naming, start, end)
    reach = 8 if guess.is_guessed else 4
    seen = {k: x for k in range(1, count) if (x := marked_near(profile, guess.edges[k], reach))}
    width = guess.edges[1] - guess.edges[0]
    if len(seen) > 1:
        fitted = np.polyfit(list(seen), list(seen.values()), 1)
        edges = np.polyval(fitted, np.arange(count + 1))
        if np.abs(edges[list(seen)] - list(seen.values())).max() < PX_PER_MM:
            edges[list(seen)] = list(seen.values())
            # Columns of different lengths are rare, but a gap or a pulse between them is not.
            if abs(edges[0] - start) < 0.6 * PX_PER_MM:
                # A pulse may hide the start, and a bar may stand beside its border, so the three vote.
                edges[0] = np.median([edges[0], start, end - count * fitted[0]])
            edges[-1] = max(edges[-1], end) if end - edges[-1] < 2 * PX_PER_MM else edges[-1]
            return Columns(edges)
    # A lone mark may be a stroke of a wave, so it counts only if it is clear or near the expected place.
    moves = [(x - guess.edges[k], profile[int(x)]) for k, x in seen.items()]
    moves = [each for each in moves if abs(each[0]) < 0.6 * PX_PER_MM or each[1] > 2 * MARKED]
    if not moves:
        return guess
    move = min(moves, key=lambda each: abs(each[0]))[0]
    edges = guess.edges + move
    edges[0], edges[-1] = (
        max(edges[1] - width, start) if guess.is_guessed else guess.edges[0],
        max(edges[-1], end),
    )
    return Columns(edges)


def has_foot(length: float) -> bool:
    """Whether a row is a little over 10 s, because the foot of its pulse runs on into the trace."""
    return 0.5 * PX_PER_MM < length - FULL_WIDTH < 6 * PX_PER_MM


def guess_columns(naming: Naming, start: float, end: float) -> Columns:
    """From the rows' length, unless the names show that the page is cut short."""
    count, length = naming.columns, end - start
    steps, shared = np.arange(count + 1), length / count
    standard = FULL_WIDTH / min(count, 4)
    if abs(length - count * standard) < 3 * PX_PER_MM or has_foot(length):
        if naming.pitch and abs(naming.pitch - shared) < min(abs(naming.pitch - standard) - 2, 0.02 * shared):
            return Columns(start + steps * shared)  # Paper that fed fast or slow.
        return Columns((end - FULL_WIDTH if has_foot(length) else start) + steps * standard)
    if naming.pitch is None or naming.first_x is None or abs(naming.pitch - shared) < 0.015 * shared:
        return Columns(start + steps * shared, is_guessed=naming.pitch is None)
    width = standard if abs(naming.pitch - standard) < 0.02 * standard else naming.pitch
    # A name stands just after its column's start, so an end of the rows that agrees with that is whole.
    for origin in (start, end - count * width):
        if -5 * PX_PER_MM < naming.first_x - origin < 8 * PX_PER_MM:
            return Columns(origin + steps * width, is_guessed=True)
    return Columns(naming.first_x - 3 * PX_PER_MM + steps * width, is_guessed=True)


def marked_near(profile: NDArray, x: float, reach_mm: float) -> float | None:
    """The middle of the clearest border near x, the nearer of two alike."""
    columns = np.arange(
        max(round(x - reach_mm * PX_PER_MM), 0), min(round(x + reach_mm * PX_PER_MM), len(profile))
    )
    if not len(columns):
        return None
    best = columns[(profile[columns] * (1 - 0.4 * np.abs(columns - x) / (reach_mm * PX_PER_MM))).argmax()]
    if profile[best] < MARKED:
        return None
    around = np.arange(max(best - PX_PER_MM, 0), min(best + PX_PER_MM + 1, len(profile)))
    weights = (profile[around] - 0.5 * profile[best]).clip(0)
    return float(around @ weights / weights.sum()) + 0.5
