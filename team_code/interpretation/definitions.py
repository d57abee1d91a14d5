"""Checking a finding of the network against the measurements that define it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from team_code.clinical.analysis import Analysis
from team_code.clinical.criteria import LEFTMOST_DEGREES, RIGHTMOST_DEGREES, SHORTEST_PR_MS
from team_code.clinical.criterion import unconfirmed
from team_code.clinical.wave_patterns import WIDE_QRS_MS
from team_code.records.labels import findings as codes
from team_code.records.record import LEADS, Signal

# A measurement that misses its limit by no more than this may be in error.
QRS_TOLERANCE_MS, AXIS_TOLERANCE_DEGREES = 10, 15
PROLONGED_QRS_MS = 110
SOKOLOW_LYON_MV, R_AVL_MV, R_V1_MV = 3.5, 1.1, 0.7
TALL_P_II_MV, DEEP_P_V1_MV = 0.25, -0.1
BIGEMINY_BEATS = 3
DROPPED_BEAT_RR = 1.5  # Times the median RR interval.
MOST_BEATS_NAMED = 3


@dataclass(frozen=True)
class Check:
    """How the measurements bear on a finding.

    Attributes:
        measured: What was measured, in words. Empty if nothing could be.
        unmet: The criterion in words, if the measurement does not meet it. Otherwise empty.
        required: Whether the finding is defined by that criterion, and so cannot be stated without it.
            The voltage criteria of hypertrophy are not required, because they miss many true cases.
        excluded: Whether a required criterion is missed by more than the error of measurement.
    """

    measured: str = ""
    unmet: str = ""
    required: bool = True
    excluded: bool = False

    @property
    def evidence(self) -> str:
        return unconfirmed(self.measured, self.unmet) if self.unmet else self.measured

    @property
    def allows_stating(self) -> bool:
        return not (self.unmet and self.required)


def check(code: str, analysis: Analysis) -> Check:
    """The check of a finding. It is empty if no measurement defines the finding, or none could be made."""
    return CHECKS[code](analysis) if code in CHECKS else Check()


def _qrs(analysis: Analysis, least: int = 0, most: int = 10_000) -> Check:
    if analysis.measurements.qrs_ms is None:
        return Check()
    qrs = round(analysis.measurements.qrs_ms)
    criterion = f"{least} ms or more" if qrs < least else f"under {most + 1} ms"
    miss = max(least - qrs, qrs - most)
    return Check(f"QRS {qrs} ms", criterion if miss > 0 else "", excluded=miss > QRS_TOLERANCE_MS)


def _axis(analysis: Analysis, leftward: bool) -> Check:
    if analysis.measurements.axis_degrees is None:
        return Check()
    axis = round(analysis.measurements.axis_degrees)
    miss = axis - LEFTMOST_DEGREES if leftward else RIGHTMOST_DEGREES - axis
    criterion = f"left of {LEFTMOST_DEGREES}°" if leftward else f"right of {RIGHTMOST_DEGREES}°"
    return Check(f"QRS axis {axis}°", criterion if miss >= 0 else "", excluded=miss > AXIS_TOLERANCE_DEGREES)


def _height(heights: Signal, lead: str) -> float:
    """In mV, rounded as it is printed."""
    return round(float(heights[LEADS.index(lead)]), 2)


def _any_of(*signs: tuple[str, float | None, float, str], required: bool = False) -> Check:
    """Each sign is a format for its value, the value, its lower limit, and that criterion in words."""
    known = [
        (form.format(value), value >= least, criterion)
        for form, value, least, criterion in signs
        if value is not None and np.isfinite(value)
    ]
    if met := [words for words, is_met, _ in known if is_met]:
        return Check(", ".join(met))
    return Check(", ".join(sign[0] for sign in known), " or ".join(sign[2] for sign in known), required)


def _left_voltage(analysis: Analysis, required: bool) -> Check:
    index, limit = analysis.measurements.sokolow_lyon_mv, SOKOLOW_LYON_MV
    return _any_of(
        ("Sokolow-Lyon index {:.2f} mV", index and round(index, 2), limit, f"an index of {limit} mV"),
        ("R {:z.2f} mV in aVL", _height(analysis.r_mv, "aVL"), R_AVL_MV, f"an R of {R_AVL_MV} mV"),
        required=required,
    )


def _right_ventricle(analysis: Analysis) -> Check:
    axis = analysis.measurements.axis_degrees
    return _any_of(
        ("R {:z.2f} mV in V1", _height(analysis.r_mv, "V1"), R_V1_MV, f"an R of {R_V1_MV} mV"),
        ("QRS axis {:z.0f}°", axis and round(axis), RIGHTMOST_DEGREES + 1, "a right axis"),
    )


def _right_atrium(analysis: Analysis) -> Check:
    return _any_of(("P {:z.2f} mV in II", _height(analysis.p_mv, "II"), TALL_P_II_MV, f"{TALL_P_II_MV} mV"))


def _left_atrium(analysis: Analysis) -> Check:
    if np.isnan(height := _height(analysis.p_mv, "V1")):
        return Check()
    unmet = f"{DEEP_P_V1_MV} mV or deeper" if height > DEEP_P_V1_MV else ""
    return Check(f"P {height:z.2f} mV in V1", unmet, required=False)


def _pre_excitation(analysis: Analysis) -> Check:
    """The criterion is not required, because a slow delta wave can be measured as part of the PR segment."""
    pr, qrs = analysis.measurements.pr_ms, _qrs(analysis, least=PROLONGED_QRS_MS)
    is_met = not qrs.unmet and (pr is None or round(pr) < SHORTEST_PR_MS)
    criterion = f"PR under {SHORTEST_PR_MS} ms with a QRS of {PROLONGED_QRS_MS} ms or more"
    measured = qrs.measured if pr is None else f"PR {pr:.0f} ms, {qrs.measured}"
    return Check(measured, "" if is_met else criterion, required=False)


def _early_beats(analysis: Analysis, wide: bool) -> Check:
    count = analysis.measurements.premature_wide if wide else analysis.measurements.premature_narrow
    kind = "wide" if wide else "narrow"
    if count is None:
        return Check()
    if not count:
        return Check(f"no early {kind} beat was counted", "one or more")
    words = f"{count} early {kind} beat{'s' * (count > 1)}"
    seconds = analysis.premature_wide_seconds if wide else analysis.premature_narrow_seconds
    if count <= MOST_BEATS_NAMED:
        words += f", at {', '.join(f'{time:.1f}' for time in seconds)} s"
    return Check(words)


def _bigeminy(analysis: Analysis) -> Check:
    beats = _early_beats(analysis, wide=True)
    is_wide = np.isin(analysis.beat_seconds, analysis.premature_wide_seconds)
    pattern = "".join("V" if each else "N" for each in is_wide)
    if not beats.measured or "N".join("V" * BIGEMINY_BEATS) in pattern:
        return beats
    criterion = f"every second beat, {BIGEMINY_BEATS} times in a row"
    return Check(beats.measured, criterion, excluded=is_wide.sum() < BIGEMINY_BEATS - 1)


def _second_degree_block(analysis: Analysis) -> Check:
    if not analysis.conducts_every_p:
        return Check()
    # A blocked P wave can be too small to find, but it leaves a long RR interval.
    rr_ms = analysis.rr_ms
    if len(rr_ms) and rr_ms.max() >= DROPPED_BEAT_RR * np.median(rr_ms):
        return Check(f"an RR interval of {rr_ms.max() / 1000:.1f} s, as from a dropped beat")
    return Check("no blocked P wave was found", "one or more")


CHECKS: dict[str, Callable[[Analysis], Check]] = {
    **dict.fromkeys((codes.LBBB, codes.RBBB), partial(_qrs, least=WIDE_QRS_MS)),
    **dict.fromkeys((codes.INCOMPLETE_LBBB, codes.INCOMPLETE_RBBB), partial(_qrs, most=WIDE_QRS_MS - 1)),
    codes.CONDUCTION_DISORDER: partial(_qrs, least=PROLONGED_QRS_MS),
    codes.ANTERIOR_FASCICULAR_BLOCK: partial(_axis, leftward=True),
    codes.POSTERIOR_FASCICULAR_BLOCK: partial(_axis, leftward=False),
    codes.LVH: partial(_left_voltage, required=False),
    codes.HIGH_VOLTAGE: partial(_left_voltage, required=True),
    codes.RVH: _right_ventricle,
    codes.RIGHT_ATRIAL_ENLARGEMENT: _right_atrium,
    codes.LEFT_ATRIAL_ENLARGEMENT: _left_atrium,
    codes.PRE_EXCITATION: _pre_excitation,
    codes.PVC: partial(_early_beats, wide=True),
    codes.PAC: partial(_early_beats, wide=False),
    codes.BIGEMINY: _bigeminy,
    codes.SECOND_DEGREE_BLOCK: _second_degree_block,
}
