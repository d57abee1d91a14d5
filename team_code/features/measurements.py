"""The 100 measurements that the networks learn from."""

from collections.abc import Sequence

import numpy as np

from team_code.features.median_beat import AFTER, BEFORE, BeatBatch, overlay_batch
from team_code.features.rhythm import batch_atria, batch_ectopy, batch_intervals, batch_timing
from team_code.features.waves import AMPLITUDES, batch_waves
from team_code.records.record import INDEPENDENT_LEADS, LEADS, Signal
from team_code.signals.batches import Columns, Flags, stacks
from team_code.signals.beats import batch_centres
from team_code.signals.envelope import RATE, live_samples
from team_code.signals.filters import resample

# Trained models depend on this order. Counts are left out, since they grow with the record's length.
FEATURES: tuple[str, ...] = (
    *("heart_rate", "rr_median_ms", "rr_irregularity", "rr_variation", "rr_rms_step", "rr_largest_step"),
    *("rr_large_step_share", "rr_shortest", "rr_longest", "rr_range_ms", "rr_autocorrelation"),
    *("rr_second_step", "premature_narrow_share", "premature_wide_share", "odd_beat_share"),
    *("least_likeness", "usual_likeness", "largest_beat", "widest_beat", "earliest_usual_beat"),
    *("earliest_odd_beat", "earliest_beat_likeness", "p_consistency", "p_least_likeness", "p_share"),
    *("atrial_activity_II", "atrial_activity_V1", "p_height_mv", "p_II", "p_peak_to_qrs_ms"),
    *("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtc_fridericia_ms", "t_peak_corrected_ms"),
    *("axis_degrees", "amplitude_axis_degrees", "t_axis_degrees", "qrs_t_angle_degrees"),
    *("limb_voltage_mv", "chest_voltage_mv", "sokolow_lyon_mv", "late_qrs_I", "late_qrs_V1"),
    *(f"{wave}_{lead}" for wave in AMPLITUDES for lead in INDEPENDENT_LEADS),
    *("q_III", "q_aVL", "q_aVF", "r_aVL", "s_III", "t_aVL", "t_aVF"),
)
LEAST_P_CONSISTENCY = 0.4
LARGEST_MV = 1000  # Larger samples count as missing, since their squares could overflow.

COUNTS = ("beats", "premature_narrow", "premature_wide")
_COLUMNS = (*FEATURES, *COUNTS)


def measure_features(signal: Signal, rate: float) -> tuple[dict[str, float], Signal]:
    """Measure a signal in mV, shaped (12, samples) in the order of `LEADS`, with NaN where it is missing.

    Returns:
        The values of `FEATURES` and `COUNTS` by name, and the median beat at 100 Hz. Both are NaN where
        unknown.
    """
    [values], [beat] = _measure_all([signal], rate)
    return dict(zip(_COLUMNS, values.tolist(), strict=True)), beat


def measure_batch(signals: Sequence[Signal] | Signal, rate: float) -> tuple[Signal, Signal]:
    """Measure many signals at once, which is quicker than one by one and gives the same results.

    Args:
        signals: Each as `measure_features` takes it. Their lengths may differ.
        rate: Their sampling rate, in Hz.

    Returns:
        The values of `FEATURES`, shaped (signals, features), and the median beats at 100 Hz, shaped
        (signals, 12, BEFORE + AFTER). Both are NaN where unknown.
    """
    values, medians = _measure_all(list(signals), rate)
    return values[:, : len(FEATURES)].astype(np.float32), medians


def _measure_all(signals: Sequence[Signal], rate: float) -> tuple[np.ndarray, Signal]:
    values = np.full((len(signals), len(_COLUMNS)), np.nan)
    medians = np.full((len(signals), len(LEADS), BEFORE + AFTER), np.nan, np.float32)
    for places, stack in stacks([_at_rate(signal, rate) for signal in signals]):
        live = live_samples(stack.reshape(len(stack) * len(LEADS), -1)).reshape(stack.shape)
        stack[~live] = np.nan
        useful = live.max(2, initial=False)
        useful[live[:, :2].all((1, 2)), 2:6] = False  # The other limb leads add nothing to I and II.
        centres = batch_centres(stack, live, useful)
        if found := [index for index, each in enumerate(centres) if len(each)]:
            beats = overlay_batch(stack[found], [centres[index] for index in found])
            columns = _measure_beats(beats, live[found].max(1))
            rows = np.array(places)[found]
            values[rows], medians[rows] = np.array([columns[name] for name in _COLUMNS]).T, beats.medians
    return values, medians


def _at_rate(signal: Signal, rate: float) -> Signal:
    if signal.ndim != 2 or len(signal) != len(LEADS):
        raise ValueError(
            f"expected a signal shaped (12, samples), found {signal.shape}; use Record.select()."
        )
    if (absurd := np.abs(signal) >= LARGEST_MV).any():
        signal = np.where(absurd, np.nan, signal)
    return signal if rate == RATE else resample(signal, rate, RATE)


def _measure_beats(beats: BeatBatch, live: Flags) -> Columns:
    intervals = batch_intervals(beats.times, live)
    values = {"beats": beats.present.sum(1), **batch_timing(intervals)}
    rr_ms = 60_000 / values["heart_rate"]
    values |= batch_waves(beats.medians, rr_ms) | batch_atria(beats, rr_ms)
    has_p_waves = ~(values["p_consistency"] < LEAST_P_CONSISTENCY)
    values["pr_ms"] = np.where(has_p_waves, values["pr_ms"], np.nan)
    return values | batch_ectopy(beats, intervals, has_p_waves)
