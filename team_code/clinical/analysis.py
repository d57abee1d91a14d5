"""Everything that a reading measures on one ECG. docs/measurements.md defines each value."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from team_code.clinical import amplitudes
from team_code.clinical.atria import PWaves, read_atria
from team_code.clinical.delineation import Wave, p_wave, t_wave
from team_code.clinical.heartbeats import (
    Heartbeats,
    find_beats,
    is_regular,
    longest_pause_ms,
    premature_beats,
)
from team_code.clinical.measurements import Measurements
from team_code.clinical.pages import beats_in_columns, is_page, mend_page
from team_code.clinical.sampling import MS, RATE, Times, at_working_rate, samples
from team_code.clinical.typical_beat import Overlay, overlay
from team_code.features.measurements import FEATURES, measure_features
from team_code.records.record import LEADS, Signal
from team_code.signals.envelope import known_median

# V2 to V6 count for less in finding the P wave, because their T and U waves are large beside it.
P_WEIGHTS = np.array([1, 1, 1, 1, 1, 1, 1, 0.4, 0.4, 0.4, 0.5, 0.5], np.float32)[:, None]
OVERCOUNT = 1.2  # The networks' count of beats over the reading's.


def _unknown() -> Signal:
    return np.full(len(LEADS), np.nan, np.float32)


def _no_times() -> Times:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """The median of the typical beats, and where its waves begin and end.

    Attributes:
        signal: In mV above the isoelectric level, shaped (12, samples). An unknown lead is NaN.
        rate: Its sampling rate, in Hz.
        p_onset: The sample at which the P wave begins. None without a conducted P wave.
        qrs_onset: The sample at which the QRS begins.
        j_point: The sample at which the QRS ends.
        t_end: The sample at which the T wave ends. None if it is too flat to measure.
    """

    signal: Signal
    rate: float
    p_onset: int | None
    qrs_onset: int
    j_point: int
    t_end: int | None


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that is measured on one ECG.

    The amplitudes are those of the median beat, shaped (12,) in the order of `LEADS`. They are in mV above
    the level just before the QRS, so Q and S are negative, and are NaN where unknown. Times are in seconds
    from the start of the signal.

    Attributes:
        measurements: The rate, intervals, axis and voltages that a reading prints.
        beat: The median beat. None if no lead shows a whole beat.
        j_mv: The ST level at the J point.
        st_mv: The ST level 60 ms after the J point.
        q_mv: The Q wave's amplitude. A QS complex counts as a Q wave.
        q_ms: The Q wave's duration, in ms.
        r_mv: The R wave's amplitude.
        s_mv: The S wave's amplitude.
        t_mv: The T wave's largest deflection, with its sign.
        p_mv: The P wave's largest deflection from its own onset, with its sign.
        beat_seconds: The time of each QRS.
        premature_narrow_seconds: The times of the early beats that are not wide, mostly atrial.
        premature_wide_seconds: The times of the wide beats of another shape, mostly ventricular.
        blocked_p_seconds: The times of the P waves that come on time and have no QRS.
        p_waves: Whether P waves are conducted, dissociated from the QRS, absent or unclear.
        atrial_rate: P waves or flutter waves per minute. None if unknown.
        regular: Whether three in four RR intervals are within 6% of the median. None under three beats.
        longest_pause_s: The longest time without a beat, counting the signal's two ends.
        rr_ms: The RR intervals in ms, without those that span a gap in the signal.
        network_beats: How many beats the detector behind the networks' input features counted.
    """

    measurements: Measurements = field(default_factory=Measurements)
    beat: MedianBeat | None = None
    j_mv: Signal = field(default_factory=_unknown)
    st_mv: Signal = field(default_factory=_unknown)
    q_mv: Signal = field(default_factory=_unknown)
    q_ms: Signal = field(default_factory=_unknown)
    r_mv: Signal = field(default_factory=_unknown)
    s_mv: Signal = field(default_factory=_unknown)
    t_mv: Signal = field(default_factory=_unknown)
    p_mv: Signal = field(default_factory=_unknown)
    beat_seconds: Times = field(default_factory=_no_times)
    premature_narrow_seconds: Times = field(default_factory=_no_times)
    premature_wide_seconds: Times = field(default_factory=_no_times)
    blocked_p_seconds: Times = field(default_factory=_no_times)
    p_waves: PWaves = "unclear"
    atrial_rate: float | None = None
    regular: bool | None = None
    longest_pause_s: float | None = None
    rr_ms: Times = field(default_factory=_no_times)
    network_beats: int = 0

    @property
    def flutters(self) -> bool:
        """Whether flutter waves take the place of P waves. `atrial_rate` is then theirs."""
        return self.p_waves == "absent" and self.atrial_rate is not None

    @property
    def conducts_every_p(self) -> bool:
        """Whether P waves were found, and each that came on time was followed by a QRS."""
        return self.p_waves == "conducted" and not len(self.blocked_p_seconds)

    @property
    def network_overcounts(self) -> bool:
        """Whether the networks' detector counted many more beats, as it does with tall T waves."""
        return self.network_beats >= max(OVERCOUNT * self.measurements.beats, self.measurements.beats + 2)


def analyse(signal: Signal, rate: float, *, from_paper: bool | None = None) -> Analysis:
    """Measure up to about 30 s of ECG, in mV, shaped (12, samples) in the order of `LEADS`.

    Missing samples and leads are NaN. A signal without beats gives an `Analysis` with nothing known.
    `from_paper` says whether it was digitised from a page. If None, that is guessed from what is missing.
    """
    coarse, _ = measure_features(signal, rate)
    features = tuple(coarse[name] for name in FEATURES)
    nothing = Analysis(Measurements(features=features), network_beats=int(np.nan_to_num(coarse["beats"])))
    signal = at_working_rate(signal, rate)
    if needs_mending(signal, from_paper):
        signal, beats = mend_page(signal)
    else:
        beats = beats_in_columns(signal) if is_page(signal) else find_beats(signal)
    if beats is None:
        return nothing
    laid = overlay(signal, beats)
    analysis = _with_timing(nothing, beats, signal)
    return _with_ectopy(analysis if laid is None else _with_waves(analysis, beats, laid), beats)


def needs_mending(signal: Signal, from_paper: bool | None) -> bool:
    """Only a page is mended, and only if it has columns. One row for each lead leaves nothing out of step."""
    return from_paper is not False and is_page(signal)


def _known(**values: float) -> dict:
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}


def _with_timing(analysis: Analysis, beats: Heartbeats, signal: Signal) -> Analysis:
    rr_ms = beats.rr_ms[np.isfinite(beats.rr_ms)]
    timing = _known(
        heart_rate=60_000 / rr_ms.mean() if len(rr_ms) else math.nan,
        rr_irregularity=known_median(np.abs(np.diff(rr_ms))) / known_median(rr_ms),
    )
    return replace(
        analysis,
        measurements=replace(analysis.measurements, beats=len(beats.centres), **timing),
        beat_seconds=beats.centres / RATE,
        rr_ms=rr_ms,
        regular=is_regular(rr_ms),
        longest_pause_s=longest_pause_ms(beats, signal) / 1000,
    )


def _with_waves(analysis: Analysis, beats: Heartbeats, laid: Overlay) -> Analysis:
    median, onset, j_point = laid.median, laid.qrs_onset, laid.j_point
    rr_s = 60 / (analysis.measurements.heart_rate or math.nan)
    p, t, t_end = _p_and_t(laid, 1000 * min(rr_s, 2) if rr_s > 0 else 1000)
    atria = read_atria(laid, beats, p, t_end)
    if not atria.has_fixed_pr:
        p = None
    qrs = median[:, onset : j_point + 1]
    qt_ms = (t.end - onset) * MS if t else math.nan
    measured = _known(
        pr_ms=(onset - p.onset) * MS if p else math.nan,
        qrs_ms=(j_point - onset) * MS,
        qt_ms=qt_ms,
        qtc_ms=qt_ms / math.sqrt(rr_s),
        qtc_fridericia_ms=qt_ms / rr_s ** (1 / 3),
        axis_degrees=amplitudes.frontal_axis(qrs),
        **amplitudes.voltages(qrs),
    )
    heights: dict = amplitudes.qrs_heights(qrs)
    return replace(
        analysis,
        measurements=replace(analysis.measurements, **measured),
        beat=MedianBeat(median, RATE, p.onset if p else None, onset, j_point, t.end if t else None),
        j_mv=amplitudes.level_at(median, j_point, 10),
        st_mv=amplitudes.level_at(median, j_point + samples(50), 20),
        t_mv=amplitudes.t_heights(median, j_point, t),
        p_mv=amplitudes.p_heights(median, p),
        **heights,
        p_waves=atria.p_waves,
        atrial_rate=atria.rate,
        blocked_p_seconds=atria.blocked_seconds,
    )


def _p_and_t(laid: Overlay, rr_ms: float) -> tuple[Wave | None, Wave | None, int]:
    """The P wave, the T wave, and where the T wave ends or would usually end."""
    known = np.isfinite(laid.median[:, 0])
    t = t_wave(laid.median[known], laid.qrs_onset, laid.j_point, rr_ms)
    t_end = t.end if t else laid.qrs_onset + samples(400 * math.sqrt(rr_ms / 1000))
    return p_wave((laid.median * P_WEIGHTS)[known], laid.qrs_onset, t_end - samples(rr_ms), rr_ms), t, t_end


def _with_ectopy(analysis: Analysis, beats: Heartbeats) -> Analysis:
    if np.isfinite(beats.rr_ms).sum() < 2:
        return analysis
    narrow, wide = premature_beats(beats)
    # Fibrillation and second-degree block both make narrow beats look early, though none is premature.
    counted = analysis.conducts_every_p
    return replace(
        analysis,
        measurements=replace(
            analysis.measurements,
            premature_narrow=int(narrow.sum()) if counted else None,
            premature_wide=int(wide.sum()),
        ),
        premature_narrow_seconds=analysis.beat_seconds[narrow & counted],
        premature_wide_seconds=analysis.beat_seconds[wide],
    )
