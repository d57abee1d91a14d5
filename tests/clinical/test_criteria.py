from dataclasses import replace

import numpy as np
import pytest

from team_code.clinical import criteria
from team_code.clinical.analysis import analyse
from team_code.clinical.criteria import apply_criteria, lead_list, wall_of
from team_code.clinical.st_criteria import ST_DEPRESSION, ST_ELEVATION
from team_code.records.record import LEADS
from tests.clinical.drawing import RATE, TIMES, drawn, every, half_sines, limbs, only, page

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INFERIOR_INJURY = dict(zip(LEADS, 0.25 * limbs(110), strict=False))
ANTERIOR_INJURY = {"V2": 0.5, "V3": 0.6, "V4": 0.5, "V5": 0.3}
DEEP_S = [-2.5, -3, -2.5, 1, 2, 1.5]


def found(signal, age=None, sex=None, from_paper=False):
    analysis = analyse(signal, RATE, from_paper=from_paper)
    return {criterion.code: criterion for criterion in apply_criteria(analysis, age, sex)}


def with_values(**values):
    analysis = analyse(drawn(), RATE)
    fridericia = values.pop("fridericia", values.get("qtc_ms", 400))
    return replace(
        analysis, measurements=replace(analysis.measurements, **values, qtc_fridericia_ms=fridericia)
    )


def test_a_normal_beat_meets_none():
    assert found(drawn()) == {}


@pytest.mark.parametrize("layout", [np.copy, page])
@pytest.mark.parametrize(
    "st, wall, words",
    [
        (ANTERIOR_INJURY, "anterior", "in V2 to V5"),
        (INFERIOR_INJURY, "inferior", "aVF, depressed in I and aVL"),
    ],
)
def test_acute_infarction_is_urgent(st, wall, words, layout):
    criterion = found(layout(drawn(st=st)), from_paper=True)[ST_ELEVATION]
    assert (criterion.wall, criterion.urgent, criterion.certain) == (wall, True, True)
    assert criterion.evidence.endswith(words)
    assert float(criterion.evidence.split()[1]) == pytest.approx(max(st.values()), abs=0.02)


@pytest.mark.parametrize(
    "age, sex, limit", [(30, "female", 0.15), (40, "male", 0.2), (39, "male", 0.25), (None, None, 0.2)]
)
def test_the_limit_in_v2_and_v3_follows_age_and_sex(age, sex, limit):
    for excess in (-0.02, 0.02):
        signal = drawn(st={"V2": limit + excess, "V3": limit + excess})
        assert (ST_ELEVATION in found(signal, age, sex)) == (excess > 0)


def test_raised_leads_must_be_neighbours():
    assert found(drawn(st={"V2": 0.4, "V5": 0.4})) == {}


def test_early_repolarisation_is_only_worth_a_look():
    criterion = found(drawn(st={"V3": 0.22, "V4": 0.16, "V5": 0.12}, t=0.8, chest=[-1, -1, 1.6, 2, 2, 1]))[
        ST_ELEVATION
    ]
    assert not criterion.certain and not criterion.urgent


@pytest.mark.parametrize("qrs", [0.09, 0.14])
def test_a_deep_s_wave_excuses_only_a_proportionate_shift(qrs):
    def elevation(**st):
        return found(drawn(qrs=qrs, qt=0.42, chest=DEEP_S, st=st)).get(ST_ELEVATION)

    assert elevation(V1=0.25, V2=0.3, V3=0.25) is None
    assert elevation(V1=0.8, V2=0.9, V3=0.8).urgent
    assert elevation(V4=0.4, V5=0.4).urgent


def test_st_depression():
    st = {"V4": -0.15, "V5": -0.15, "V6": -0.1}
    criterion = found(drawn(st=st))[ST_DEPRESSION]
    assert criterion.evidence == "ST -0.15 mV in V4 to V6" and criterion.certain
    assert ST_DEPRESSION not in found(drawn(st=st, qrs=0.14))
    assert ST_DEPRESSION in found(drawn(st={"V1": -0.2, "V2": -0.2}, qrs=0.14))


@pytest.mark.parametrize(
    "rr, qrs, code",
    [
        (1.7, 0.09, criteria.BRADYCARDIA),
        (0.35, 0.08, criteria.SVT),
        (0.35, 0.15, criteria.VENTRICULAR_TACHYCARDIA),
    ],
)
def test_extreme_rates(rr, qrs, code):
    [criterion] = found(drawn(every(rr), p=[] if rr < 1 else None, qrs=qrs, qt=0.28)).values()
    assert criterion.code == code and criterion.urgent and criterion.certain
    assert f"{60 / rr:.0f} bpm" in criterion.evidence


@pytest.mark.parametrize("layout", [np.copy, page, lambda signal: only(signal, "II")])
@pytest.mark.parametrize("rr, pp", [(1.7, 0.72), (1.4, 0.62), (1.25, 0.9)])
def test_complete_block(rr, pp, layout):
    analysis = analyse(layout(drawn(every(rr), p=every(pp, 0.1))), RATE, from_paper=True)
    assert analysis.atrial_rate == pytest.approx(60 / pp, abs=2) and analysis.measurements.pr_ms is None
    first = apply_criteria(analysis)[0]
    assert (first.code, first.urgent, first.certain) == (criteria.COMPLETE_BLOCK, True, True)


def test_second_degree_block():
    p = every(0.7, 0.3)
    two_to_one = p[::2] + 0.18
    wenckebach = np.delete(p + np.resize([0.16, 0.26, 0.31, 0], len(p)), np.s_[3::4])
    for beats in (two_to_one, wenckebach):
        result = found(drawn(beats, p=p))
        assert result[criteria.SECOND_DEGREE_BLOCK].certain and criteria.COMPLETE_BLOCK not in result


def test_a_blocked_premature_p_wave_is_no_av_block():
    p = every(0.9, 0.3)
    p[5] -= 0.3
    assert criteria.SECOND_DEGREE_BLOCK not in found(drawn(np.delete(p, 5) + 0.16, p=p))


@pytest.mark.parametrize("lost, evidence, urgent", [(2, "2.4 s", False), (4, "4.0 s", True)])
def test_pauses(lost, evidence, urgent):
    criterion = found(drawn(np.delete(every(0.8), np.s_[4 : 4 + lost])))[criteria.PAUSE]
    assert criterion.evidence.endswith(evidence) and criterion.urgent == urgent


@pytest.mark.parametrize(
    "name, within, beyond, code",
    [
        ("pr_ms", 200.4, 200.6, criteria.FIRST_DEGREE_BLOCK),
        ("pr_ms", 119.6, 119.4, criteria.SHORT_PR),
        ("axis_degrees", -30.4, -30.6, criteria.LEFT_AXIS),
        ("axis_degrees", 90.4, 90.6, criteria.RIGHT_AXIS),
        ("heart_rate", 39.6, 39.4, criteria.BRADYCARDIA),
        ("qtc_ms", 459.4, 459.6, criteria.LONG_QT),
        ("limb_voltage_mv", 0.496, 0.494, criteria.LOW_VOLTAGE),
        ("chest_voltage_mv", 0.996, 0.994, criteria.LOW_VOLTAGE),
    ],
)
def test_limits_apply_to_the_printed_number(name, within, beyond, code):
    assert apply_criteria(with_values(**{name: within})) == []
    analysis = with_values(**{name: beyond})
    [criterion] = apply_criteria(analysis)
    assert criterion.code == code
    assert any(value in criterion.evidence for _, value in analysis.measurements.rows()[1:-2])


def test_long_qt():
    assert apply_criteria(with_values(qtc_ms=455), sex="male")[0].code == criteria.LONG_QT
    assert apply_criteria(with_values(qtc_ms=510))[0].urgent
    assert apply_criteria(with_values(qtc_ms=480, fridericia=440)) == []
    assert apply_criteria(with_values(qtc_ms=510, qrs_ms=160)) == []
    flat = found(drawn(qt=0.5, t=0.08))[criteria.LONG_QT]
    assert not flat.certain and not flat.urgent


def test_a_qt_that_overlaps_the_next_p_wave_is_not_urgent():
    [apart], [overlapping] = (apply_criteria(with_values(qtc_ms=540, qt_ms=qt)) for qt in (500, 660))
    assert apart.urgent and not overlapping.certain and "next P wave" in overlapping.evidence


def test_a_depressed_pr_segment_is_no_acute_st_elevation():
    dip = np.interp(TIMES - every(0.8)[:, None], [-0.13, -0.06, 0.02, 0.06], [0, 1, 1, 0]).sum(0)
    criterion = found(drawn() - np.outer([*limbs(100), 0, 0, 0, 0, 0, 0], 0.25 * dip))[ST_ELEVATION]
    assert not criterion.urgent and not criterion.certain


def test_a_short_pr_is_stated_only_with_lead_ii():
    short = with_values(pr_ms=110)
    without_ii = replace(short, r_mv=np.where(np.equal(LEADS, "II"), np.nan, short.r_mv))
    assert [apply_criteria(each)[0].certain for each in (short, without_ii)] == [True, False]


def test_low_voltage_needs_every_lead_of_the_group():
    small = 0.3 * drawn()
    assert found(only(small, *LEADS[:6]))[criteria.LOW_VOLTAGE].leads == LEADS[:6]
    assert found(only(small, "I", "II", "V2")) == {}


def test_a_childs_right_axis_is_not_stated():
    assert [found(drawn(axis=110), age)[criteria.RIGHT_AXIS].certain for age in (5, 50)] == [False, True]


def test_leads_that_show_a_pattern():
    signal = drawn(chest=[-1, -1, -0.8, 1, 1, 1])
    signal[9:] -= np.outer([0.6, 0.6, 0.22], half_sines(every(0.8) + 0.2, 0.18))
    analysis = analyse(signal, RATE)
    assert criteria.pathological_q_leads(analysis) == ("V1", "V2", "V3")
    assert criteria.inverted_t_leads(analysis) == ("V4", "V5")
    assert criteria.flat_t_leads(analysis) == ("V6",)


@pytest.mark.parametrize(
    "leads, words, wall",
    [
        ("V5 V2 V3 V4", "V2 to V5", "anterior"),
        ("II III aVF", "II, III and aVF", "inferior"),
        ("V1 V2", "V1 and V2", "anteroseptal"),
        ("I aVL V5 V6", "I, aVL, V5 and V6", "lateral"),
        ("III aVF V4 V5 V6", "III, aVF and V4 to V6", "inferolateral"),
        ("aVL V2 V3 V4", "aVL and V2 to V4", "anterolateral"),
        ("aVR", "aVR", ""),
        ("", "", ""),
    ],
)
def test_leads_in_words(leads, words, wall):
    assert (lead_list(leads.split()), wall_of(leads.split())) == (words, wall)
