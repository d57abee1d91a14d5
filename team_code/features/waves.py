"""The onsets, ends and amplitudes of the P wave, QRS and T wave of a median beat.

Many beats are measured at once, shaped (beats, samples, leads), which makes it fast to cut a different
segment from each. A segment shorter than the batch's longest is padded with its last sample.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from team_code.features.median_beat import AFTER, BEFORE
from team_code.records.record import LEADS, Indices, Signal
from team_code.signals.batches import Columns, known_only
from team_code.signals.envelope import RATE
from team_code.signals.filters import bridge_gaps, resample

FINE_RATE = 500
MS = 1000 // FINE_RATE  # Milliseconds per sample.
CENTRE = BEFORE * FINE_RATE // RATE
AMPLITUDES = ("q", "r", "s", "st", "t", "area")
AMPLITUDE_NAMES = [f"{wave}_{lead}" for wave in AMPLITUDES for lead in LEADS]
LEAD_I, LEAD_II, V1, V5, V6 = (LEADS.index(lead) for lead in ("I", "II", "V1", "V5", "V6"))
# Each limb lead in Einthoven's triangle: how far it looks to the left, and how far down.
SIN_60 = math.sqrt(3) / 2
LIMB_VECTORS = ((1, 0), (0.5, SIN_60), (-0.5, SIN_60), (-0.75, -SIN_60 / 2), (0.75, -SIN_60 / 2), (0, SIN_60))
# Chest leads carry large T and U waves and little of the P wave.
P_WEIGHTS = np.array([1, 1, 1, 1, 1, 1, 1, 0.4, 0.4, 0.4, 0.5, 0.5], np.float32)[:, None]


def batch_waves(medians: Signal, rr_ms: NDArray[np.floating]) -> Columns:
    """Intervals, axes and amplitudes of beats shaped (beats, 12, samples). `rr_ms` is NaN for a lone beat."""
    each = np.arange(len(medians))
    known = np.isfinite(medians[:, :, BEFORE - 10 : BEFORE + 12].sum(2))
    seen = (np.isfinite(medians) & known[:, :, None]).any(1).repeat(FINE_RATE // RATE, axis=1)
    beats = _upsampler().T @ bridge_gaps(np.where(known[:, :, None], medians, np.float32(0))).swapaxes(1, 2)
    onset, offset = _qrs_limits(beats)
    beats -= _cut(beats, onset - 8, onset - 2).sum(1, keepdims=True) / 7
    cycle = _rounded(np.where(rr_ms > 0, np.minimum(rr_ms, 2000) / MS, FINE_RATE))
    t_peak, t_end = _t_wave(beats, onset, offset, cycle)
    p_onset, p_peak, p_height = _p_wave(beats, t_end - cycle, onset, cycle)

    heights = np.where(known, _heights(beats, onset, offset, t_peak, p_peak), np.nan)
    q, top, s, st, t, area, bottom, late, p = heights
    swing = top - bottom
    axis, t_axis, amplitude_axis = _frontal_axis(np.array([area, t, top + bottom]))
    has_t = seen[each, t_end] & (np.abs(t) > 0.03).any(1)
    qt_ms = np.where(has_t, (t_end - onset) * MS, np.nan)
    values = {
        "pr_ms": np.where((p_height > 0.015) & seen[each, p_onset], (onset - p_onset) * MS, np.nan),
        "p_peak_to_qrs_ms": (onset - p_peak) * MS,
        "qrs_ms": (offset - onset) * MS,
        "qt_ms": qt_ms,
        "qtc_ms": qt_ms / np.sqrt(rr_ms / 1000),
        "qtc_fridericia_ms": qt_ms / np.cbrt(rr_ms / 1000),
        "t_peak_corrected_ms": np.where(has_t, (t_peak - onset) * MS / np.sqrt(rr_ms / 1000), np.nan),
        "axis_degrees": axis,
        # From -90 to 270, so that an extreme right axis is not next to an extreme left one.
        "amplitude_axis_degrees": (amplitude_axis + 90) % 360 - 90,
        "t_axis_degrees": t_axis,
        "qrs_t_angle_degrees": np.abs((axis - t_axis + 180) % 360 - 180),
        "limb_voltage_mv": np.fmax.reduce(swing[:, :6], 1),
        "chest_voltage_mv": np.fmax.reduce(swing[:, 6:], 1),
        "sokolow_lyon_mv": np.fmax(top[:, V5], top[:, V6]) - bottom[:, V1],
        "p_height_mv": p_height,
        "p_II": p[:, LEAD_II],
        "late_qrs_I": late[:, LEAD_I],
        "late_qrs_V1": late[:, V1],
    }
    amplitudes = np.concatenate((q, top, s, st, t, area), axis=1).T
    return known_only(values, known.any(1)) | dict(zip(AMPLITUDE_NAMES, amplitudes, strict=True))


@cache
def _upsampler() -> Signal:
    """The matrix that takes a median beat to FINE_RATE, so that intervals do not come in steps of 10 ms."""
    return resample(np.eye(BEFORE + AFTER, dtype=np.float32), RATE, FINE_RATE)


def _rounded(values: NDArray) -> Indices:
    return np.rint(values).astype(np.intp)


def _span(first: Indices, last: Indices) -> Indices:
    """For each beat, the times from `first` to `last`, both included."""
    return np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])


def _at(beats: Signal, times: Indices) -> Signal:
    """Each beat's samples at its own row of `times`."""
    count, samples, leads = beats.shape
    return beats.reshape(-1, leads).take(times + np.arange(0, count * samples, samples)[:, None], axis=0)


def _cut(beats: Signal, first: Indices, last: Indices) -> Signal:
    return _at(beats, _span(first, last))


def _over_leads(first: NDArray, second: NDArray) -> Signal:
    """The sum over the leads of a product."""
    return np.einsum("...l,...l->...", first, second)


def _heights(beats: Signal, onset: Indices, offset: Indices, t_peak: Indices, p_peak: Indices) -> Signal:
    """Q, R, S, ST, T, the QRS's area, its lowest point, its last 40 ms and P, each shaped (beats, leads)."""
    each = np.arange(len(beats))
    qrs = _cut(beats, onset, offset)
    highest, sums = np.maximum.accumulate(qrs, axis=1), qrs.cumsum(1, float)
    # Q is what dips before the first real rise, and S what dips after it.
    risen, dips = highest > 0.03, np.minimum(qrs, 0)
    q, s = (dips * ~risen).min(1), (dips * risen).min(1)
    last = offset - onset
    total, before_late = sums[each, last], (last - 40 // MS)[:, None]
    late = (total - sums[each, before_late[:, 0].clip(0)] * (before_late >= 0)) / np.minimum(
        last + 1, 40 // MS
    )[:, None]
    t_waves = _cut(beats, t_peak - 40 // MS, np.minimum(t_peak + 40 // MS, beats.shape[1]) - 1)
    t = np.take_along_axis(t_waves, np.abs(t_waves).argmax(1, keepdims=True), 1)[:, 0]
    top, st, p = np.maximum(highest[:, -1], 0), beats[each, offset + 60 // MS], beats[each, p_peak]
    return np.array([q, top, s, st, t, total * MS, np.minimum(q, s), late, p], np.float32)


def _qrs_limits(beats: Signal) -> tuple[Indices, Indices]:
    """QRS onset and end: where the spatial velocity over all leads first stays low, on either side."""
    reach = 150 // MS
    around = beats[:, CENTRE - reach - 2 : CENTRE + reach + 3]
    steps = around[:, 4:] - around[:, :-4]
    speed = np.sqrt(_over_leads(steps, steps))
    middle = speed[:, reach - 30 : reach + 30]
    fastest = middle.max(1)
    fast = middle >= 0.5 * fastest[:, None]
    first, last = reach - 30 + fast.argmax(1), reach + 29 - fast[:, ::-1].argmax(1)
    onset = first - _first_pause(speed[:, ::-1], 2 * reach - first, 0.06 * fastest)
    offset = last + _first_pause(speed, last, 0.04 * fastest)
    return CENTRE - reach + onset, CENTRE - reach + np.maximum(offset, onset + 1)


def _first_pause(speed: Signal, start: Indices, allowance: Signal) -> Indices:
    """Samples from `start` to the first run of nine slow samples, or else to the slowest sample."""
    outward = np.where(np.arange(speed.shape[1]) >= start[:, None], speed, np.inf)
    quiet = np.sort(outward)[np.arange(len(speed)), (speed.shape[1] - start) // 5]
    slow = outward <= (allowance + quiet)[:, None]
    so_far = slow.cumsum(1)
    pauses = (so_far[:, 8:] - so_far[:, :-8] == 8) & slow[:, :-8]
    return np.where(pauses.any(1), pauses.argmax(1), outward.argmin(1)) - start


def _t_wave(beats: Signal, onset: Indices, offset: Indices, cycle: Indices) -> tuple[Indices, Indices]:
    """The T wave's peak and end."""
    each, root_rr = np.arange(len(beats)), np.sqrt(cycle * MS / 1000)
    first = np.maximum(offset + 40 // MS, onset + _rounded(200 * root_rr / MS))
    last = onset + np.minimum(_rounded(680 * root_rr / MS), cycle - _rounded(150 * root_rr / MS))
    last = np.maximum(np.minimum(last, beats.shape[1] - 1), first + 40 // MS)
    # Subtract half of the line from the ST segment to the end, so that ST shift is not taken for a T wave.
    start, times = offset + 20 // MS, _span(first, last - 10)
    along = (times - start[:, None]).astype(np.float32) / (last - start).astype(np.float32)[:, None]
    opening, closing = beats[each, start, None], beats[each, last, None]
    bulge = _at(beats, times) - (opening + (closing - opening) * along[:, :, None]) / 2
    best = _over_leads(bulge, bulge).argmax(1)
    peak = first + best
    end = np.minimum(last, peak + 200 // MS)
    return peak, peak + _knee(_over_leads(_cut(beats, peak, end), bulge[each, best, None]), end - peak)


def _p_wave(
    beats: Signal, last_t_end: Indices, qrs_onset: Indices, cycle: Indices
) -> tuple[Indices, Indices, Signal]:
    """The P wave's onset, peak and height."""
    each, beats = np.arange(len(beats)), beats[:, : qrs_onset.max()] * P_WEIGHTS.T
    # With a long PR interval, the P wave begins before the T wave ahead of it has ended.
    room = np.maximum(qrs_onset - last_t_end - 5, _rounded(0.38 * cycle).clip(160 // MS, 250 // MS))
    first, last = np.maximum(0, qrs_onset - np.minimum(room, 400 // MS)), qrs_onset - 10 // MS
    half = 50 // MS
    times = _span(first + half // 2, last - half // 2 - 1)
    sides = _at(beats, np.maximum(times - half, first[:, None]))
    sides += _at(beats, np.minimum(times + half, last[:, None]))
    middles = _at(beats, times)
    bumps = middles - sides / 2
    standing = np.minimum(_over_leads(bumps, bumps), _over_leads(bumps, middles - beats[each, last, None]))
    best = standing.argmax(1)
    peak, bump = times[each, best], bumps[each, best]
    length = np.minimum(peak - first, 130 // MS)
    rise = _over_leads(_at(beats, peak[:, None] - _span(0 * length, length)), bump[:, None])
    return peak - _knee(rise, length), peak, np.abs(bump).max(1)


def _knee(waves: Signal, last: Indices) -> Indices:
    """Where each falling wave flattens out: the sample furthest below the line from sample 0 to `last`."""
    along = _span(0 * last, last).astype(np.float32) / np.maximum(last, 1).astype(np.float32)[:, None]
    return (waves[:, :1] + (waves[:, -1:] - waves[:, :1]) * along - waves).argmax(1)


def _frontal_axis(heights: Signal) -> NDArray[np.floating]:
    """The direction, in degrees, that best explains the heights of two or more limb leads.

    The leads are along the last axis.
    """
    left, down = np.array(LIMB_VECTORS).T
    known = np.isfinite(heights[..., :6])
    limbs = np.where(known, heights[..., :6], 0)
    # This solves the least squares, up to a factor that does not change the direction.
    xx, xy, yy = ((known * product).sum(-1) for product in (left * left, left * down, down * down))
    x, y = (limbs * left).sum(-1), (limbs * down).sum(-1)
    return np.where(known.sum(-1) >= 2, np.degrees(np.arctan2(xx * y - xy * x, yy * x - xy * y)), np.nan)
