"""The features of rhythm, for many records at once: RR variability, ectopic beats and atrial activity."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from team_code.features.median_beat import BEFORE, BeatBatch, dot_per_beat
from team_code.records.record import LEADS, Signal
from team_code.signals.batches import (
    Columns,
    Flags,
    Table,
    as_table,
    known_only,
    padded,
    row_medians,
    row_sums,
)
from team_code.signals.envelope import RATE

EARLY = 0.85  # A premature beat's RR interval is under this fraction of the neighbouring ones.
ATRIAL_LEADS = [LEADS.index(lead) for lead in ("I", "II", "III", "aVF", "V1")]
P_REACH = 36  # Samples. The P wave is sought at most this far before the middle of the QRS.


def batch_intervals(times: Table, live: Flags) -> Table:
    """The RR intervals in ms. One that spans a gap in every lead is NaN, since a beat may be lost there."""
    intervals = np.diff(times) * (1000 / RATE)
    if not live.all():
        samples = np.fmin(np.fmax(times, 0), live.shape[1] - 1).astype(np.intp)
        blind = np.take_along_axis((~live).cumsum(1), samples, 1)
        intervals[np.diff(blind) > 0.1 * RATE] = np.nan
    return intervals


def _share(flags: Flags, counts: NDArray) -> NDArray:
    return flags.sum(1) / np.maximum(counts, 1)


def batch_timing(intervals: Table) -> Columns:
    # The known intervals move to the front, so that successive differences skip a gap.
    known = np.isfinite(intervals)
    count = known.sum(1)
    rr = as_table(intervals[known], np.arange(max(intervals.shape[1], 3)) < count[:, None])
    mean, median = row_sums(rr) / np.where(count > 0, count, np.nan), row_medians(rr)
    steps = np.abs(np.diff(rr)) / median[:, None]
    swings, shortest, longest = rr - mean[:, None], np.fmin.reduce(rr, 1), np.fmax.reduce(rr, 1)
    power = row_sums(swings**2)
    of_two = {
        "rr_irregularity": row_medians(steps),
        "rr_variation": np.sqrt(power / np.maximum(count, 1)) / mean,
        "rr_rms_step": np.sqrt(row_sums(steps**2) / np.maximum(count - 1, 1)),
        "rr_largest_step": np.fmax.reduce(steps, 1),
        "rr_large_step_share": _share(steps > 0.06, count - 1),
        "rr_shortest": shortest / median,
        "rr_longest": longest / median,
        "rr_range_ms": longest - shortest,
    }
    of_three = {
        "rr_autocorrelation": row_sums(swings[:, 1:] * swings[:, :-1]) / (power + 1),
        "rr_second_step": row_medians(np.abs(rr[:, 2:] - rr[:, :-2])) / median,
    }
    of_one = {"heart_rate": 60_000 / mean, "rr_median_ms": median}
    return of_one | known_only(of_two, count >= 2) | known_only(of_three, count >= 3)


def batch_ectopy(beats: BeatBatch, intervals: Table, has_p_waves: Flags) -> Columns:
    """Features of premature and abnormally shaped beats. Early narrow beats count only with P waves."""
    count = beats.present.sum(1)
    around = sliding_window_view(padded(intervals, 4, 4), 8, axis=1)
    previous, before, after = around[:, :, 2], around[:, :, 3], around[:, :, 4]
    earliness = before / row_medians(around)
    # A sudden shortening with a pause after it, unlike the slow swing of sinus arrhythmia.
    suddenness = before / ((np.fmin(previous, after) + np.fmax(previous, after)) / 2)
    early = (suddenness < EARLY) & (earliness < 0.93) & ~(after < 1.1 * before) | (earliness < 0.75)

    unlike = 1 - beats.likeness
    scatter = row_medians(np.where(beats.typical, unlike, np.nan).astype(float))
    odd = (unlike > 0.2 + 3 * scatter[:, None]) | (beats.size > 1.7)
    # In bundle branch block a ventricular beat is no wider than the others, but its shape differs.
    broad = (beats.width > 1.1) | (unlike > 0.6) & (beats.width > 0.9)
    wide = odd & broad & (early | (suddenness < 0.95) | (unlike > 0.3) & ~(earliness > 1.1))
    narrow = early & ~wide & has_p_waves[:, None]
    earliest = np.where(earliness > 0, earliness, np.inf).argmin(1)
    values = {
        "premature_narrow": np.where(has_p_waves, narrow.sum(1), np.nan),
        "premature_wide": wide.sum(1),
        "premature_narrow_share": _share(narrow, count),
        "premature_wide_share": _share(wide, count),
        "odd_beat_share": _share(odd, count),
        "least_likeness": np.fmin.reduce(beats.likeness, 1),
        "usual_likeness": 1 - scatter,
        "largest_beat": np.fmax.reduce(beats.size, 1),
        "widest_beat": np.fmax.reduce(beats.width, 1),
        "earliest_usual_beat": np.fmin.reduce(np.where(odd, np.nan, suddenness), 1),
        "earliest_odd_beat": np.fmin.reduce(np.where(odd, suddenness, np.nan), 1),
        "earliest_beat_likeness": beats.likeness[np.arange(len(count)), earliest],
    }
    return known_only(values, (count >= 3) & np.isfinite(intervals).any(1))


def batch_atria(beats: BeatBatch, rr_ms: NDArray[np.floating]) -> Columns:
    """Features of the P wave's consistency, and of atrial activity that is unrelated to the QRS."""
    owners, places = beats.present.nonzero()
    reach = np.where(rr_ms > 0, np.rint(0.4 * rr_ms * RATE / 1000).clip(20, P_REACH), P_REACH)
    slopes, known, lengths = _atrial_slopes(beats.windows, reach[owners])
    # Each beat is compared with the mean of the others: with itself included, noise would correlate.
    member = beats.typical[beats.present].astype(np.float32)
    own, counted = slopes * member[:, None, None], known * member[:, None]
    firsts = np.flatnonzero(places == 0)
    others = np.add.reduceat(counted, firsts)[owners] - counted
    compared = known & (others > 0)
    expected = (np.add.reduceat(own, firsts)[owners] - own) * (compared / np.maximum(others, 1))[:, :, None]
    slopes *= compared[:, :, None]
    power = dot_per_beat(slopes, slopes) * dot_per_beat(expected, expected)
    correlation = np.where(compared.any(1), dot_per_beat(slopes, expected) / np.sqrt(power + 1e-12), np.nan)
    slopes -= expected
    unexplained = np.where(compared, np.sqrt(np.vecdot(slopes, slopes) / lengths[:, None]), np.nan)

    likeness = as_table(correlation, beats.present)
    usual = np.where(beats.typical, likeness, np.nan)
    activity = row_medians(as_table(unexplained[member > 0], beats.typical).swapaxes(1, 2))
    values = {
        "p_consistency": row_medians(usual),
        "p_least_likeness": np.fmin.reduce(usual, 1),
        "p_share": _share(likeness > 0.6, np.isfinite(likeness).sum(1)),
        "atrial_activity_II": activity[:, 1],
        "atrial_activity_V1": activity[:, 4],
    }
    return known_only(values, np.isfinite(values["p_consistency"]))


def _atrial_slopes(windows: Signal, reach: NDArray) -> tuple[Signal, Flags, Signal]:
    """The slopes before each QRS less their mean, the leads that have them, and how many are within reach.

    Slopes that are out of a beat's reach, or in a lead with a gap, are zero.
    """
    stretch = windows[:, ATRIAL_LEADS, BEFORE - P_REACH : BEFORE - 6]
    smooth = stretch[:, :, 1:] + stretch[:, :, :-1]
    slopes = smooth[:, :, 4:] - smooth[:, :, :-4]
    inside = np.arange(slopes.shape[2]) >= P_REACH - reach[:, None, None]
    lengths = inside.sum((1, 2), np.float32)
    means = np.einsum("bls->bl", np.where(inside, slopes, 0)) / lengths[:, None]
    known = np.isfinite(means)
    return np.where(inside & known[:, :, None], (slopes - means[:, :, None]) / 2, 0), known, lengths
