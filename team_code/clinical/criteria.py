"""The usual adult criteria, applied to an ECG's measurements. docs/criteria.md lists them.

Each threshold is applied to the number as it is printed, so that a reading never contradicts its own table.
"""

from dataclasses import replace

import numpy as np

from team_code.clinical.analysis import Analysis
from team_code.clinical.criterion import Criterion
from team_code.clinical.st_criteria import st_depression, st_elevation
from team_code.clinical.wave_patterns import (
    among,
    is_wide,
    tp_segment_ms,
)
from team_code.records.labels.findings import (
    BRADYCARDIA,
    COMPLETE_BLOCK,
    FIRST_DEGREE_BLOCK,
    LEFT_AXIS,
    LONG_QT,
    LOW_VOLTAGE,
    PAUSE,
    RIGHT_AXIS,
    SECOND_DEGREE_BLOCK,
    SHORT_PR,
    SVT,
    VENTRICULAR_TACHYCARDIA,
)
from team_code.records.record import CHEST, LIMB, Sex

NORMAL_IN_CHILDREN: tuple[str, ...] = (SVT, SHORT_PR, RIGHT_AXIS)
# One lead may hardly show the start of the P wave or the end of the T wave.
NEED_SEVERAL_LEADS = (FIRST_DEGREE_BLOCK, SECOND_DEGREE_BLOCK, SHORT_PR, LONG_QT)
FEWEST_LEADS = 2

SLOWEST_BPM, FASTEST_BPM = 40, 150
FASTEST_ESCAPE_BPM, SLOW_ESCAPE_BPM = 60, 45
LONG_PAUSE_S, URGENT_PAUSE_S = 2.0, 3.0
SHORTEST_PR_MS, LONGEST_PR_MS = 120, 200
LONG_QTC_MEN_MS, LONG_QTC_WOMEN_MS, URGENT_QTC_MS = 450, 460, 500
USUAL_QRS_MS = 92
CLEAR_T_MV, CLEAR_T_BPM = 0.15, 110
ADULT_YEARS = 16
LEFTMOST_DEGREES, RIGHTMOST_DEGREES, EXTREME_DEGREES = -30, 90, -90
LOW_LIMB_MV, LOW_CHEST_MV = 0.5, 1.0


def apply_criteria(analysis: Analysis, age: float | None = None, sex: Sex | None = None) -> list[Criterion]:
    """The criteria that an ECG meets, the urgent ones first.

    Args:
        analysis: The ECG's measurements, from `analyse`.
        age: In years. It sets the limit for ST elevation in men, and softens some findings in children.
        sex: It sets the limits for ST elevation and QTc.
    """
    found = [
        _av_block(analysis),
        _extreme_rate(analysis),
        st_elevation(analysis, age, sex),
        _pause(analysis),
        _long_qt(analysis, sex),
        st_depression(analysis),
        _pr_interval(analysis),
        _axis(analysis),
        _low_voltage(analysis),
    ]
    met = [criterion for criterion in found if criterion]
    doubtful = NORMAL_IN_CHILDREN if age and age < ADULT_YEARS else ()
    if np.isfinite(analysis.r_mv).sum() < FEWEST_LEADS:
        doubtful += NEED_SEVERAL_LEADS
    met = [replace(each, certain=False) if each.code in doubtful else each for each in met]
    return sorted(met, key=lambda criterion: not criterion.urgent)


def _extreme_rate(analysis: Analysis) -> Criterion | None:
    measured = analysis.measurements
    if measured.heart_rate is None:
        return None
    rate = round(measured.heart_rate)
    if rate < SLOWEST_BPM:
        return Criterion(BRADYCARDIA, f"{rate} bpm", urgent=True)
    if rate <= FASTEST_BPM or not analysis.regular or measured.qrs_ms is None:
        return None
    evidence = f"regular at {rate} bpm, QRS {measured.qrs_ms:.0f} ms"
    if is_wide(analysis):
        return Criterion(VENTRICULAR_TACHYCARDIA, evidence, urgent=True)
    # With an upright P wave before each beat, sinus tachycardia is as likely.
    return Criterion(SVT, evidence, urgent=True, certain=analysis.p_waves != "conducted")


def _av_block(analysis: Analysis) -> Criterion | None:
    measured = analysis.measurements
    if measured.heart_rate is None:
        return None
    rate = round(measured.heart_rate)
    if analysis.p_waves == "dissociated":
        # A faster rhythm, such as a pacemaker's, can run apart from the atria without any block.
        slow = rate < FASTEST_ESCAPE_BPM
        evidence = f"regular at {rate} bpm, with unrelated P waves at {analysis.atrial_rate:.0f} a minute"
        return Criterion(COMPLETE_BLOCK, evidence, urgent=slow, certain=slow)
    if blocked := len(analysis.blocked_p_seconds):
        waves = f"{blocked} P waves" if blocked > 1 else "a P wave"
        return Criterion(SECOND_DEGREE_BLOCK, f"{waves} on time with no QRS", certain=blocked > 1)
    if rate < SLOW_ESCAPE_BPM and analysis.regular and analysis.p_waves != "conducted":
        return Criterion(COMPLETE_BLOCK, f"regular at {rate} bpm, with no fixed PR", certain=False)
    return None


def _pause(analysis: Analysis) -> Criterion | None:
    pause = round(analysis.longest_pause_s or 0, 1)
    evidence = f"no beat for {pause:.1f} s"
    if pause >= URGENT_PAUSE_S:
        return Criterion(PAUSE, evidence, urgent=True)
    # Fibrillation, AV block and a slow rate each explain a shorter pause.
    mean_rr_s = 60 / (analysis.measurements.heart_rate or 60)
    if analysis.conducts_every_p and pause > max(LONG_PAUSE_S, 1.4 * mean_rr_s):
        return Criterion(PAUSE, evidence, certain=False)
    return None


def _pr_interval(analysis: Analysis) -> Criterion | None:
    if analysis.measurements.pr_ms is None:
        return None
    pr = round(analysis.measurements.pr_ms)
    if pr > LONGEST_PR_MS:
        return Criterion(FIRST_DEGREE_BLOCK, f"PR {pr} ms")
    # Without lead II the start of the P wave is easily missed, which shortens the PR.
    has_lead_ii = bool(np.isfinite(analysis.r_mv[among("II")]).all())
    return Criterion(SHORT_PR, f"PR {pr} ms", certain=has_lead_ii) if pr < SHORTEST_PR_MS else None


def _long_qt(analysis: Analysis, sex: Sex | None) -> Criterion | None:
    measured, fridericia = analysis.measurements, analysis.measurements.qtc_fridericia_ms
    if measured.qtc_ms is None or fridericia is None or round(measured.heart_rate or 0) > FASTEST_BPM:
        return None
    # Bazett's formula overcorrects above 60 bpm, which is where it gives the longer of the two.
    qtc = round(min(measured.qtc_ms, fridericia))
    evidence = f"QTc {qtc} ms" + (" (Fridericia)" if qtc < round(measured.qtc_ms) else "")
    if is_wide(analysis):
        qtc -= round(measured.qrs_ms or 0) - USUAL_QRS_MS
        evidence += f", or {qtc} ms without the QRS widening"
    if qtc < (LONG_QTC_MEN_MS if sex == "male" else LONG_QTC_WOMEN_MS):
        return None
    # The end of a flat T wave, or of one that overlaps atrial waves, cannot be measured reliably.
    clear = int((np.abs(analysis.t_mv) >= CLEAR_T_MV * (1 if measured.pr_ms else 2)).sum())
    # A quarter of the leads must show it, since a wave in only one or two may be an artefact.
    tall = 4 * clear >= int(np.isfinite(analysis.t_mv).sum()) and clear > 0
    certain = tall and (measured.heart_rate or 0) <= CLEAR_T_BPM and not analysis.flutters
    if (tp_ms := tp_segment_ms(analysis)) is not None and tp_ms < 0:
        certain, evidence = False, f"{evidence}, but the T wave runs into the next P wave"
    return Criterion(LONG_QT, evidence, urgent=certain and qtc > URGENT_QTC_MS, certain=certain)


def _axis(analysis: Analysis) -> Criterion | None:
    if analysis.measurements.axis_degrees is None:
        return None
    axis = round(analysis.measurements.axis_degrees)
    if LEFTMOST_DEGREES <= axis <= RIGHTMOST_DEGREES:
        return None
    evidence = f"QRS axis {axis}°" + (", an extreme axis" if axis < EXTREME_DEGREES else "")
    return Criterion(LEFT_AXIS if axis < 0 else RIGHT_AXIS, evidence)


def _low_voltage(analysis: Analysis) -> Criterion | None:
    measured = analysis.measurements
    groups = (
        ("limb", LIMB, measured.limb_voltage_mv, LOW_LIMB_MV),
        ("chest", CHEST, measured.chest_voltage_mv, LOW_CHEST_MV),
    )
    low = {
        f"largest {name} QRS {voltage:.2f} mV": leads
        for name, leads, voltage, limit in groups
        if voltage is not None
        and round(voltage, 2) < limit
        and np.isfinite(analysis.r_mv[among(*leads)]).all()
    }
    return Criterion(LOW_VOLTAGE, ", ".join(low), sum(low.values(), ())) if low else None
