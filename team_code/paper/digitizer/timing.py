"""Putting a sheet's rows in step with one another, and its columns at their moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from team_code.paper.digitizer.checks import AGREES, mismatch
from team_code.paper.digitizer.limb_laws import best_lags, terms_of, triples_of
from team_code.paper.digitizer.overlay import DOUBTFUL
from team_code.paper.digitizer.sheet import RATE, Trace
from team_code.signals.lags import cross_correlation, shifted

SAME_BEATS = 0.7  # The correlation of two traces' activity.
IN_STEP, MOST_LAG = round(0.025 * RATE), round(0.1 * RATE)
# The QRS of a column's leads can peak this much before or after a strip's, through its shape alone.
COLUMN_IN_STEP = round(0.05 * RATE)
SAME_INTERVAL = round(0.006 * RATE)
PULSE_SAMPLES = round(0.5 * RATE)  # A column may begin with a pulse of its own.


@dataclass(eq=False)
class Stretch:
    """A trace as a signal with its printed sign, NaN where it is not. It is in mm until it is checked."""

    trace: Trace
    name: str
    signal: NDArray
    confidence: float
    start: float = 0.0  # The sample at which its column begins on the page.

    def move(self, earlier: int) -> None:
        self.signal = shifted(self.signal, earlier)


def activity(stretches: Sequence[Stretch]) -> NDArray:
    """How fast the leads move, near 1 in a QRS complex, and NaN where none is known."""
    signals = np.array([stretch.signal for stretch in stretches])
    slopes = np.abs(np.pad(signals[:, 4:] - signals[:, :-4], ((0, 0), (2, 2)), "edge"))
    speeds = gaussian_filter1d(np.nan_to_num(slopes), 0.016 * RATE) ** 2
    speeds /= speeds.max(axis=1, keepdims=True) + 1e-2
    known = np.isfinite(signals).sum(axis=0)
    return np.where(known > 0, np.sqrt(speeds.sum(axis=0) / np.maximum(known, 1)), np.nan)


def likeness(part: NDArray, whole: NDArray) -> tuple[NDArray, NDArray]:
    """For each move of `part` to earlier samples, its correlation with `whole`, where most of it overlaps."""
    a, b = np.isfinite(part).astype(float), np.isfinite(whole).astype(float)
    x, y = np.nan_to_num(part), np.nan_to_num(whole)
    count = cross_correlation(a, b).round().clip(1)
    sum_x, sum_y = cross_correlation(x, b), cross_correlation(a, y)
    spread = (cross_correlation(x * x, b) - sum_x**2 / count) * (
        cross_correlation(a, y * y) - sum_y**2 / count
    )
    match = (cross_correlation(x, y) - sum_x * sum_y / count) / np.sqrt(spread.clip(1e-6))
    return np.arange(len(match)) - len(whole) + 1, np.where(count > 0.7 * min(a.sum(), b.sum()), match, 0)


def best_move(moves: NDArray, match: NDArray, around: int, reach: int) -> tuple[int, float]:
    best = np.where(np.abs(moves - around) <= reach, match, -1).argmax()
    return int(moves[best]), float(match[best])


def move_near(part: NDArray, whole: NDArray, usual: int, reach: int) -> tuple[int, float]:
    """The best move, or the usual one if they differ by no more than the leads' own shapes can explain."""
    move, match = best_move(*likeness(part, whole), usual, reach)
    return (usual if abs(move - usual) <= IN_STEP else move), match


def columns_of(block: Sequence[Stretch]) -> list[list[Stretch]]:
    seen = [stretch for stretch in block if np.isfinite(stretch.signal).any()]
    numbers = sorted({stretch.trace.column for stretch in seen})
    return [[stretch for stretch in seen if stretch.trace.column == number] for number in numbers]


def align_rows(block: Sequence[Stretch]) -> None:
    """The limb laws place their rows finely. Other leads take those rows' lags, or go by shared beats."""
    by_name, row_lags = {stretch.name: stretch for stretch in block}, dict[int, list[int]]()
    placed = set()
    for triple in triples_of(list(by_name)):
        terms = terms_of({name: by_name[name].signal for name in triple}, triple)
        lags = best_lags(terms)
        before = mismatch(terms, RATE)
        after = mismatch([shifted(term, lag) for term, lag in zip(terms, lags, strict=True)], RATE)
        if before is not None and after is not None and after < AGREES:
            for name, lag in zip(triple, lags if after < 0.7 * before else (0, 0, 0), strict=True):
                by_name[name].move(lag)
                row_lags.setdefault(by_name[name].trace.row, []).append(lag)
                placed.add(name)
    for column in columns_of(block):
        for stretch in (each for each in column if each.name not in placed):
            stretch.move(round(np.mean(row_lags.get(stretch.trace.row, [0]))))
        for stretch in (each for each in column if each.name not in placed and len(column) > 2):
            others = activity([each for each in column if each is not stretch])
            moves, match = likeness(activity([stretch]), others)
            lag, best = best_move(moves, match, 0, MOST_LAG)
            # A lead's own shape moves its activity too, so only a large and clear lag counts.
            if abs(lag) > IN_STEP and best > max(SAME_BEATS, best_move(moves, match, 0, 0)[1] + 0.3):
                stretch.move(lag)


def align_strip(strip: Stretch, same_lead: Stretch) -> None:
    """Move a strip onto the stretch of the block that it repeats."""
    moves, match = likeness(
        strip.signal - gaussian_filter1d(np.nan_to_num(strip.signal), 0.15 * RATE), same_lead.signal
    )
    lag = best_move(moves, match, 0, MOST_LAG)[0]
    before, after = (mismatch([shifted(strip.signal, each), -same_lead.signal], RATE) for each in (0, lag))
    if before is not None and after is not None and after < min(AGREES, 0.7 * before):
        strip.move(lag)


def first_sample(stretches: Sequence[Stretch]) -> int:
    """Where the column begins on the page, or else its ink, if that begins much later."""
    inked = int(np.isfinite([stretch.signal for stretch in stretches]).any(axis=0).argmax())
    border = round(np.median([stretch.start for stretch in stretches]))
    return border if inked - border < 2 * IN_STEP else inked


def place_columns_in_time(block: Sequence[Stretch], strips: Sequence[Stretch]) -> bool:
    """Columns follow one another on most pages, and show the same seconds on some.

    Returns whether the strips show other seconds than those at which a column is printed.
    """
    # A strip that was badly traced says nothing about where the beats are.
    strips = [strip for strip in strips if strip.confidence >= DOUBTFUL]
    columns = columns_of(block)
    if len(columns) > 1 and (to_first := moves_to_first_column(columns, strips)):
        for column, move in zip(columns[1:], to_first, strict=True):
            for stretch in column:
                stretch.move(move)
    if not strips:
        return False
    rhythm, apart = activity(strips), False
    matches = [likeness(activity(column), rhythm) for column in columns]
    # If most columns show the strip's beats, the rest do too, and differ from it only by an artefact.
    most_agree = 2 * sum(best_move(*each, 0, IN_STEP)[1] > SAME_BEATS for each in matches) > len(columns)
    for column, (moves, match) in zip(columns, matches, strict=True):
        move, near = best_move(moves, match, 0, MOST_LAG)
        anywhere = best_move(moves, match, 0, len(rhythm))
        if not most_agree and near < SAME_BEATS and anywhere[1] > near + 0.25:
            move, near, apart = *anywhere, True
        for stretch in column if abs(move) > COLUMN_IN_STEP and near > SAME_BEATS - 0.1 else ():
            stretch.move(move)
    return apart


def moves_to_first_column(columns: list[list[Stretch]], strips: Sequence[Stretch]) -> list[int]:
    """The move of each later column onto the first, if all show the same seconds. Else none."""
    first, moves, matches, lag = activity(columns[0]), [], [], 0
    for column in columns[1:]:
        # Columns are equally far apart, unless a pulse or a gap stands between them.
        usual = first_sample(column) - first_sample(columns[0])
        move, match = move_near(activity(column), first, usual, MOST_LAG)
        moves.append(move)
        matches.append(match)
        lag = max(lag, abs(move - usual))
    if min(matches) < SAME_BEATS - 0.1 or np.mean(matches) < SAME_BEATS:
        return []
    rhythm = activity(strips) if strips else None
    if rhythm is not None:
        in_place = [best_move(*likeness(activity(column), rhythm), 0, IN_STEP)[1] for column in columns[1:]]
        return [] if min(in_place) > SAME_BEATS - 0.1 else moves
    beats = [beats_of(column) for column in columns]
    # Even a steady heart seldom repeats both the places of its beats and their intervals.
    coincide = lag == 0 and interval_disagreement(beats) <= SAME_INTERVAL
    breaks_pace = lag <= COLUMN_IN_STEP and not could_follow(beats)
    return moves if coincide or breaks_pace or repeat_their_intervals(beats) else []


def beats_of(column: Sequence[Stretch]) -> NDArray:
    """The samples at which its activity peaks."""
    speed = np.nan_to_num(activity(column))
    return np.flatnonzero((speed > 0.5) & (speed == maximum_filter1d(speed, round(0.4 * RATE))))


def interval_disagreement(beats: list[NDArray]) -> float:
    """The most samples by which an RR interval differs between columns."""
    if len(set(map(len, beats))) > 1 or len(beats[0]) < 2:
        return np.inf
    return float(np.ptp(np.diff(beats, axis=1), axis=0).max())


def repeat_their_intervals(beats: list[NDArray]) -> bool:
    """Whether the RR intervals vary, and vary alike in every column, as only the same seconds do."""
    disagreement = interval_disagreement(beats)
    if disagreement == np.inf or len(beats[0]) * (len(beats) - 1) < 4 or len(beats[0]) < 3:
        return False
    return bool(np.ptp(np.diff(beats, axis=1).mean(axis=0)) > 3 * max(disagreement, 0.004 * RATE))


def could_follow(beats: list[NDArray]) -> bool:
    """Whether the beats keep their pace across the borders, as they do if a column lasts whole beats."""
    within = np.concatenate([np.diff(each) for each in beats])
    if len(within) < 2 or min(map(len, beats)) == 0:
        return True
    across = np.array([after[0] - before[-1] for before, after in zip(beats, beats[1:], strict=False)])
    # The median of a long interval and a short one is a pace that the heart never kept.
    paces = across[:, None] / [np.percentile(within, 50, method=side) for side in ("lower", "higher")]
    errors = np.abs(paces - np.rint(paces).clip(1, 2))  # A beat may be lost in a border.
    return bool(np.all(errors.min(axis=1) < 0.07))
