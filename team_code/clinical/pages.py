"""Leads that are in columns, as on a page: finding their beats, and mending what digitising does to them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from team_code.clinical.heartbeats import Heartbeats, compare_beats, find_beats
from team_code.clinical.sampling import RATE, Flags, samples, slope, smooth, windows
from team_code.records.record import LEADS, Indices, Signal
from team_code.signals.envelope import known_median
from team_code.signals.lags import shifted

LONGEST_COLUMN = 0.6  # As a share of the record. A longer lead is a rhythm strip.
COLUMN_SECONDS = 2.5
BORDER_MS = 40
CLEAR_STRIP = 0.9  # How alike its beats are, as a correlation.
COLUMN_LAG_MS = 60  # A column that is further than this from the strip shows another moment.
BAR_MS = 16  # A spike this narrow is no QRS.
STEP = samples(10)  # Columns are matched with the strip in steps of this many samples.
NEAR_MS = 80  # How far a row can be out of step.
ROW_LAG_MS = 10  # A smaller lag is no sign of a fault.
QRS_REACH_MS = 160
FEWEST_TIMED_BEATS = 5


def is_page(signal: Signal) -> bool:
    """Whether at least half of the leads are known for only a part of the record, as in a page's columns.

    A digital ECG can look the same, so only `Record.from_paper` says that a signal needs mending.
    """
    return bool(signal.size and _column_leads(signal).sum() >= len(LEADS) // 2)


def mend_page(signal: Signal) -> tuple[Signal, Heartbeats | None]:
    """The signal with its traces in step, and its beats."""
    columns = _column_leads(signal)
    trimmed = _without_borders(signal, columns)
    mended = _columns_in_step(trimmed, columns)
    if (beats := find_beats(mended)) is None:
        return mended, None
    centres = _without_bars(_timed_by_strip(mended, columns, beats), np.isfinite(signal[columns]).argmax(1))
    mended = _rows_in_step(mended, columns, centres)
    return mended, compare_beats(mended, centres)


def beats_in_columns(signal: Signal) -> Heartbeats | None:
    """The beats of a digital ECG whose leads cover different times. Its timing is exact, so nothing moves."""
    columns = _column_leads(signal)
    if not np.isfinite(signal[~columns]).any():
        return find_beats(signal)
    # A QRS that is cut in two, where one column gives way to the next, is left for the strip to find.
    takes_turns = np.isfinite(signal[columns]).argmax(1).max() > samples(BORDER_MS)
    beats = find_beats(_without_ends(signal, columns) if takes_turns else signal)
    return beats and compare_beats(signal, _timed_by_strip(signal, columns, beats))


def _timed_by_strip(signal: Signal, columns: Flags, beats: Heartbeats) -> Indices:
    """Only a strip sees every beat, so only a strip can put the same point of each QRS in every column."""
    by_strip = compare_beats(signal[~columns], beats.centres)
    return by_strip.centres if by_strip and known_median(by_strip.likeness) > CLEAR_STRIP else beats.centres


def _column_leads(signal: Signal) -> Flags:
    share = np.isfinite(signal).mean(1)
    return (share > 0) & (share < LONGEST_COLUMN * np.isfinite(signal).any(0).mean())


def _without_ends(signal: Signal, columns: Flags) -> Signal:
    trimmed = signal.copy()
    for lead in np.flatnonzero(columns):
        first, last = np.flatnonzero(np.isfinite(signal[lead]))[[0, -1]]
        trimmed[lead, : first + samples(BORDER_MS)] = np.nan
        trimmed[lead, max(last - samples(BORDER_MS), 0) :] = np.nan
    return trimmed


def _without_borders(signal: Signal, columns: Flags) -> Signal:
    """Blank the two ends of each lead in a column, where the page may have a separating bar."""
    trimmed = _without_ends(signal, columns)
    # A bar can also cross a strip, where it would pass for a beat.
    for border in np.unique(np.isfinite(signal[columns]).argmax(1)).tolist():
        reach, half = samples(BORDER_MS), samples(BAR_MS)
        if reach + half <= border < signal.shape[1] - reach - half:
            around = trimmed[:, border - reach - half : border + reach + half]
            level = np.median(sliding_window_view(around, 2 * half + 1, axis=1), axis=2)
            bars = np.ptp(level, axis=1) < 0.25 * np.ptp(around, axis=1)
            around[bars, half:-half] = level[bars]
    return trimmed


def _without_bars(centres: Indices, borders: Indices) -> Indices:
    """Drop a beat that lies on a column's border and between two beats that are on time. It is a bar."""
    if len(centres) < FEWEST_TIMED_BEATS:
        return centres
    on_border = np.abs(centres[1:-1, None] - borders).min(1) <= samples(BORDER_MS)
    extra = centres[2:] - centres[:-2] < 1.2 * np.median(np.diff(centres))
    return np.delete(centres, 1 + np.flatnonzero(on_border & extra))


def _columns_in_step(signal: Signal, columns: Flags) -> Signal:
    """Move each column whose beats are not those of the strip below it to where they match the strip's.

    Some machines print the same moment in every column.
    """
    activity = _activity(signal)[:, ::STEP]
    strip = activity[~columns].sum(0)
    if not strip.any():
        return signal
    known = np.isfinite(signal)
    numbers = np.rint(known.argmax(1) / (COLUMN_SECONDS * RATE))
    columns = columns & known.any(1)
    moved = signal.copy()
    for number in np.unique(numbers[columns]):
        leads = columns & (numbers == number)
        first, last = np.flatnonzero(known[leads].any(0))[[0, -1]] // STEP
        column = activity[leads, first : last + 1].sum(0)
        column -= column.mean()
        match = np.correlate(strip, column)
        reach = 2 * samples(COLUMN_LAG_MS) // STEP
        near = np.arange(max(first - reach, 0), min(first + reach + 1, len(match)))
        best = near[match[near].argmax()] if match[near].max() > 0.5 * match.max() else match.argmax()
        if abs(first - best) * STEP > samples(COLUMN_LAG_MS):
            moved[leads] = shifted(signal[leads], int(first - best) * STEP)
    return moved


def _rows_in_step(signal: Signal, columns: Flags, centres: Indices) -> Signal:
    """Shift each row of the page whose QRS complexes come clearly before or after those of the others."""
    reach = samples(QRS_REACH_MS)
    profiles = np.nansum(windows(_activity(signal), centres, reach, reach), axis=0)
    profiles = np.maximum(profiles - 0.25 * profiles.max(1, keepdims=True), 0)
    shown = profiles.any(1)
    middles = profiles @ np.arange(2 * reach) / (profiles.sum(1) + 1e-9)

    # A page has three rows of four leads, or six rows of two. The strips count as one more.
    height = 3 if np.isfinite(signal[columns]).mean() < 1 / 3 else 6
    rows = np.where(columns, np.arange(len(LEADS)) % height, height)
    members = [(rows == row) & shown for row in np.unique(rows[shown])]
    if not members:
        return signal
    # A lead's own shape moves the middle of its QRS too, and most of all in a bundle branch block.
    scatter = np.concatenate([middles[leads] - np.median(middles[leads]) for leads in members])
    least = max(samples(ROW_LAG_MS), 2 * float(np.abs(scatter).mean()))
    moved = signal.copy()
    for leads in members:
        lag = round(np.median(middles[leads]) - np.median(middles[shown]))
        if least * (1 if leads.sum() > 2 else 2) < abs(lag) <= samples(NEAR_MS):
            moved[leads] = shifted(signal[leads], lag)
    return moved


def _activity(signal: Signal) -> Signal:
    """How fast each lead moves, near 1 in its QRS complexes and 0 where it is missing."""
    speed = smooth(np.nan_to_num(np.abs(slope(signal, 12))), 20)
    return speed / (speed.max(1, keepdims=True) + 1e-6)
