"""Aligning a record's beats, to get the median beat and how each beat differs from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from team_code.records.record import Indices, Signal
from team_code.signals.batches import Flags, Table, as_table, padded, row_medians, row_sums, window_medians

# The extent of a beat's window, in samples at 100 Hz from the middle of the QRS.
BEFORE, AFTER = 46, 66
QRS_REACH, LARGEST_SHIFT = 10, 3
MOST_BEATS = 48  # More would cost time and hardly change a median.
CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2  # Catmull-Rom.


@dataclass(frozen=True)
class BeatBatch:
    """The beats of several signals. The first six fields are tables, shaped (signals, beats)."""

    present: Flags
    typical: Flags  # The beats that the median is taken over.
    times: Table  # Each beat's position, in samples, with a fractional part.
    likeness: Table  # Each QRS's correlation with the typical one.
    size: Table  # Its amplitude, relative to the typical QRS.
    width: Table  # Its ratio of amplitude to slope, relative to the typical QRS.
    windows: Signal  # Every signal's beats in turn, shaped (beats, leads, BEFORE + AFTER), NaN where unknown.
    medians: Signal  # Shaped (signals, leads, BEFORE + AFTER).


def overlay_batch(signals: Signal, centres: Sequence[Indices]) -> BeatBatch:
    """Align beats to a fraction of a sample, and take the median of the typical ones.

    The signals are shaped (signals, leads, samples), and each has one or more beats.
    """
    margin = AFTER + LARGEST_SHIFT + 3
    wide = np.full((*signals.shape[:2], signals.shape[2] + 2 * margin), np.nan, np.float32)
    wide[:, :, margin:-margin] = signals
    counts = np.array([len(each) for each in centres])
    present = np.arange(counts.max()) < counts[:, None]
    owners, middles = present.nonzero()[0], np.concatenate(centres)

    on_time = _on_time(as_table(middles, present), counts) & present
    reach = QRS_REACH + LARGEST_SHIFT
    complexes = centred(_cut(wide, owners, middles + margin - reach, 2 * reach + 1))
    reference = _spread(on_time)
    cores = complexes[reference[present], :, LARGEST_SHIFT:-LARGEST_SHIFT]
    templates = centred(window_medians(cores, reference.sum(1)))
    shifts, *comparison = _compare(complexes, templates[owners])
    likeness, size, width = (as_table(values, present) for values in comparison)

    times = middles + shifts
    windows = _cut_between_samples(wide, owners, times + margin - BEFORE)
    alike = likeness >= np.fmin(0.9, row_medians(np.where(on_time, likeness, np.nan).astype(float)))[:, None]
    typical = _spread(np.where(alike.any(1, keepdims=True), alike, present))
    medians = window_medians(_level(windows, owners, times, np.flatnonzero(typical[present])), typical.sum(1))
    return BeatBatch(present, typical, as_table(times, present), likeness, size, width, windows, medians)


def _on_time(centres: Table, counts: Indices) -> Flags:
    """Which beats are not premature. Only these make the template, as in bigeminy half are ectopic."""
    intervals = np.diff(padded(centres, 1, 1))
    mean = row_sums(intervals) / np.maximum(counts - 1, 1)
    on_time = intervals[:, :-1] >= 0.9 * mean[:, None]
    on_time[:, 0] = intervals[:, 1] <= 1.1 * mean
    return on_time | (counts <= 3)[:, None]


def _spread(chosen: Flags) -> Flags:
    """At most `MOST_BEATS` of each row's chosen beats, evenly spread."""
    if chosen.shape[1] <= MOST_BEATS:
        return chosen
    ranks = chosen.cumsum(1)
    return chosen & ((ranks - 1) % -(-ranks[:, -1:] // MOST_BEATS) == 0)


def _cut(signals: Signal, owners: Indices, starts: Indices, samples: int) -> Signal:
    """A stretch for each start, from the signal that `owners` names, shaped (starts, leads, samples)."""
    return sliding_window_view(signals, samples, axis=2)[owners, :, starts]


def _cut_between_samples(signals: Signal, owners: Indices, starts: NDArray[np.floating]) -> Signal:
    """Windows that start at fractional times, by cubic interpolation."""
    whole = np.floor(starts).astype(np.intp)
    taps = np.vecdot((starts - whole)[:, None, None] ** np.arange(4), CUBIC.T).astype(np.float32)
    wide = _cut(signals, owners, whole - 1, BEFORE + AFTER + 3)
    windows = wide[:, :, 3:] * taps[:, 3, None, None]
    for tap in range(3):
        windows += wide[:, :, tap : tap - 3] * taps[:, tap, None, None]
    return windows


def centred(waves: Signal) -> Signal:
    """Subtract the mean along the last axis. On many short rows, a matrix product is faster than mean()."""
    return waves - waves @ np.full((waves.shape[-1], 1), 1 / waves.shape[-1], np.float32)


def dot_per_beat(first: NDArray, second: NDArray) -> NDArray:
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(second), -1))


def _compare(complexes: Signal, templates: Signal) -> tuple[Signal, Signal, Signal, Signal]:
    """Each QRS's lag, correlation, relative size and relative width. Both arguments are overwritten."""
    shared = np.isfinite(complexes[:, :, 0]) & np.isfinite(templates[:, :, 0])
    complexes[~shared], templates[~shared] = 0, 0

    shifted = sliding_window_view(complexes, templates.shape[2], axis=2)
    match = np.array([dot_per_beat(shifted[:, :, lag], templates) for lag in range(shifted.shape[2])]).T
    beats, best = np.arange(len(match)), match[:, 1:-1].argmax(1) + 1
    left, top, right = match[beats, best - 1], match[beats, best], match[beats, best + 1]
    fraction = (right - left) / np.maximum(2 * (2 * top - left - right), np.abs(right - left) + 1e-9)
    compared = shared.any(1)
    shifts = np.where(compared, best + fraction - LARGEST_SHIFT, 0)

    aligned = centred(shifted[beats, :, best])
    slopes, template_slopes = np.diff(aligned), np.diff(templates)
    power = np.where(compared, dot_per_beat(aligned, aligned) + 1e-9, np.nan)
    template_power = dot_per_beat(templates, templates) + 1e-9
    steepness = (dot_per_beat(slopes, slopes) + 1e-9) / (
        dot_per_beat(template_slopes, template_slopes) + 1e-9
    )
    likeness = np.minimum((top + (right - left) * fraction / 4) / np.sqrt(power * template_power), 1)
    size = np.sqrt(power / template_power)
    return shifts, likeness, size, size / np.sqrt(steepness)


def _level(windows: Signal, owners: Indices, times: NDArray[np.floating], typical: Indices) -> Signal:
    """The typical beats with the baseline removed. It is a straight line from each PR segment to the next."""
    knots = (windows[:, :, BEFORE - 9] + windows[:, :, BEFORE - 8]) / 2
    following = np.minimum(typical + 1, len(times) - 1)
    near = (typical[1:] <= typical[:-1] + 2) & (owners[typical[1:]] == owners[typical[:-1]])
    following[:-1] = np.where(near, typical[1:], following[:-1])
    following = np.where(owners[following] == owners[typical], following, typical)
    drift = (knots[following] - knots[typical]) / np.maximum(times[following] - times[typical], 1)[:, None]
    drift[np.isnan(drift)] = 0
    ramp = np.maximum(np.arange(-BEFORE + 9, AFTER + 9, dtype=np.float32), 0)
    level = windows[typical]
    level -= knots[typical, :, None]
    level -= drift.astype(np.float32)[:, :, None] * ramp
    return level
