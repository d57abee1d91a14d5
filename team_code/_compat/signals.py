"""The networks' features for one record at a time, as `team_code.signals` offered them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from team_code.clinical.measurements import ROWS, Measurements
from team_code.features.measurements import COUNTS, FEATURES, measure_features
from team_code.features.median_beat import BeatBatch, overlay_batch
from team_code.features.rhythm import batch_atria, batch_ectopy, batch_intervals, batch_timing
from team_code.features.waves import batch_waves
from team_code.records.record import Indices, Signal
from team_code.signals.batches import Columns


def measure(signal: Signal, rate: float) -> Measurements:
    return measure_with_beat(signal, rate)[0]


def measure_with_beat(signal: Signal, rate: float) -> tuple[Measurements, Signal]:
    named, beat = measure_features(signal, rate)
    readable: dict = {name: named[name] for name, _, _ in ROWS if not math.isnan(named[name])}
    readable |= {name: int(readable[name]) for name in COUNTS if name in readable}
    return Measurements(**readable, features=tuple(named[name] for name in FEATURES)), beat


@dataclass(frozen=True)
class Beats:
    times: NDArray[np.floating]  # Each beat's position, in samples, with a fractional part.
    likeness: Signal  # Each QRS's correlation with the typical one.
    size: Signal  # Its amplitude, relative to the typical QRS.
    width: Signal  # Its ratio of amplitude to slope, relative to the typical QRS.
    windows: Signal  # Every beat, shaped (beats, leads, BEFORE + AFTER), NaN where unknown.
    typical: Indices  # The beats that the median is taken over.
    median: Signal  # Shaped (leads, BEFORE + AFTER).


def overlay_beats(signal: Signal, centres: Indices) -> Beats:
    """Align one or more beats to a fraction of a sample, and take the median of the typical ones."""
    one = overlay_batch(signal[None], [centres])
    typical = np.flatnonzero(one.typical)
    return Beats(
        one.times[0], one.likeness[0], one.size[0], one.width[0], one.windows, typical, one.medians[0]
    )


def batch_of(beats: Beats) -> BeatBatch:
    present = np.ones((1, len(beats.times)), bool)
    typical = np.isin(np.arange(len(beats.times)), beats.typical)
    times, likeness, size, width = (
        each[None] for each in (beats.times, beats.likeness, beats.size, beats.width)
    )
    return BeatBatch(present, typical[None], times, likeness, size, width, beats.windows, beats.median[None])


def rr_intervals(beats: Beats, live: NDArray[np.bool_]) -> NDArray[np.floating]:
    """The RR intervals in ms. One that spans a gap in every lead is NaN, since a beat may be lost there."""
    return batch_intervals(beats.times[None], live[None])[0]


def measure_timing(intervals: NDArray[np.floating]) -> dict[str, float]:
    values = only_window(batch_timing(intervals[None]))
    return {name: value for name, value in values.items() if not np.isnan(value)}


def measure_ectopy(beats: Beats, intervals: NDArray[np.floating], has_p_waves: bool) -> dict[str, float]:
    """Features of premature and abnormally shaped beats. Early narrow beats count only with P waves."""
    return only_window(batch_ectopy(batch_of(beats), intervals[None], np.array([has_p_waves])))


def measure_atria(beats: Beats, rr_ms: float) -> dict[str, float]:
    """Features of the P wave's consistency, and of atrial activity that is unrelated to the QRS."""
    return only_window(batch_atria(batch_of(beats), np.array([rr_ms])))


def measure_waves(median: Signal, rr_ms: float) -> dict[str, float]:
    """Intervals, axes and amplitudes of a 12-lead median beat. `rr_ms` is NaN for a lone beat."""
    return only_window(batch_waves(median[None], np.array([rr_ms])))


def only_window(columns: Columns) -> dict[str, float]:
    """The values for a batch of one window, or {} if they are all NaN."""
    values = {name: float(column[0]) for name, column in columns.items()}
    return {} if np.isnan(list(values.values())).all() else values
