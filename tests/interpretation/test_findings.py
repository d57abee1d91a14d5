"""The rules that turn probabilities and measurements into a reading, on drawn ECGs."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.contradictions import contradictions
from team_code.clinical.analysis import analyse
from team_code.interpretation.classification import Classification
from team_code.interpretation.diagnosis import Diagnosis
from team_code.interpretation.findings import read_classes, read_strip
from team_code.interpretation.summary import sum_up
from team_code.records.labels import findings as f
from team_code.records.labels.classes import NAMED_SETS
from team_code.records.labels.diagnoses import name_of
from team_code.records.record import LEADS
from tests.clinical.drawing import RATE, drawn, every, only

CODES = NAMED_SETS["clinical"].classes
ANTERIOR, INFERIOR, LATERAL, _ = f.WALLS[f.INFARCTION].values()
WENCKEBACH = np.delete(every(0.7, 0.3) + np.resize([0.16, 0.26, 0.31, 0], 14), np.s_[3::4])
ECGS = {
    "usual": {},
    "slow": {"beats": every(1.15)},
    "fast": {"beats": every(0.5), "qt": 0.3, "pr": 0.14},
    "left axis": {"axis": -50},
    "wide": {"qrs": 0.15, "qt": 0.44},
    "long PR": {"pr": 0.26},
    "ST elevation": {"st": {"V2": 0.5, "V3": 0.6, "V4": 0.5}},
    "SVT": {"beats": every(0.36), "p": [-1], "qt": 0.26},
    "VT": {"beats": every(0.36), "p": [-1], "qrs": 0.16, "qt": 0.3},
    "irregular VT": {"beats": np.cumsum(np.tile([0.3, 0.42, 0.35], 9)), "p": [-1], "qrs": 0.16, "qt": 0.26},
    "borderline wide": {"qrs": 0.11, "qt": 0.4},
    "irregular": {"beats": np.cumsum(np.tile([0.6, 0.95, 0.7, 0.85], 3)), "pr": 0.26},
    "no P waves": {"beats": every(1.15), "p": [-1]},
    "2:1 block": {"beats": every(0.7, 0.3)[::2] + 0.24, "p": every(0.7, 0.3)},
    "Wenckebach": {"beats": WENCKEBACH, "p": every(0.7, 0.3)},
    "complete block": {"beats": every(1.7), "p": every(0.71, 0.2), "qt": 0.44},
}


@cache
def analysis_of(ecg, leads=LEADS):
    return analyse(only(drawn(**ECGS[ecg]), *leads), RATE)


def classes_with(chances):
    chances = dict.fromkeys(CODES, 0.001) | {f.SINUS_RHYTHM: 0.9} | chances
    return [Diagnosis(code, name_of(code), chance, chance > 0.3, False) for code, chance in chances.items()]


def read(ecg="usual", chances=(), leads=LEADS):
    classes = classes_with(dict(chances))
    strip = read_strip(classes, analysis_of(ecg, leads), leads)
    reading = sum_up(strip.findings, (), complete=leads == LEADS)
    return Classification(ecg, tuple(classes), strip.measurements, (), None, reading=reading)


def codes(findings):
    return [each.code for each in findings]


def test_a_usual_ecg_is_normal():
    result = read()
    assert (result.summary, codes(result.diagnoses), result.possible) == ("normal", [f.SINUS_RHYTHM], ())
    assert result.rhythm.evidence == "regular at 75 bpm, a P wave before each QRS"


def test_an_unlikely_finding_is_only_possible_and_a_serious_one_forbids_normal():
    mild, serious = read(chances={f.PAC: 0.35}), read(chances={f.INFARCTION: 0.3})
    assert (mild.summary, codes(mild.possible)) == ("normal", [f.PAC])
    assert (serious.summary, codes(serious.possible)) == ("borderline", [f.INFARCTION])


def test_an_infarction_has_its_wall_as_a_detail():
    result = read(chances={f.INFARCTION: 0.9, INFERIOR: 0.8, LATERAL: 0.6, ANTERIOR: 0.2})
    assert result.summary == "abnormal" and codes(result.diagnoses) == [f.INFARCTION, f.SINUS_RHYTHM]
    assert result.diagnoses[0].title == "Myocardial infarction, inferolateral"


def test_an_infarction_with_no_measured_sign_must_be_nearly_sure():
    assert f.INFARCTION in codes(read(chances={f.INFARCTION: 0.8, INFERIOR: 0.8}).possible)
    for ecg, evidence in (("usual", "Q waves in V1 and V2"), ("ST elevation", "in V")):
        [found] = [
            each
            for each in read(ecg, {f.INFARCTION: 0.6, ANTERIOR: 0.6}).diagnoses
            if each.code == f.INFARCTION
        ]
        assert evidence in found.evidence


@pytest.mark.parametrize(
    ("ecg", "code"),
    [
        ("ST elevation", f.ST_ELEVATION),
        ("SVT", f.SVT),
        ("VT", f.VENTRICULAR_TACHYCARDIA),
        ("irregular VT", f.VENTRICULAR_TACHYCARDIA),
        ("complete block", f.COMPLETE_BLOCK),
    ],
)
def test_an_emergency_is_stated_first_though_the_network_sees_nothing(ecg, code):
    result = read(ecg, {f.LEFT_AXIS: 0.9})
    first = result.diagnoses[0]
    assert (result.summary, first.code, first.basis) == ("urgent", code, "criterion")
    assert math.isnan(first.probability) and result.to_json()["diagnoses"][0]["probability"] is None
    assert "by criterion" in str(result).splitlines()[1]
    assert f.LEFT_AXIS not in codes(result.diagnoses + result.possible)


@pytest.mark.parametrize(
    ("ecg", "expected"),
    [
        ("slow", [f.SINUS_BRADYCARDIA]),
        ("fast", [f.SINUS_TACHYCARDIA]),
        ("left axis", [f.LEFT_AXIS, f.SINUS_RHYTHM]),
        ("long PR", [f.FIRST_DEGREE_BLOCK, f.SINUS_RHYTHM]),
    ],
)
def test_rate_axis_and_intervals_follow_the_measurements(ecg, expected):
    assert codes(read(ecg, {f.RIGHT_AXIS: 0.9, f.LOW_VOLTAGE: 0.9}).diagnoses) == expected


def test_fibrillation_has_no_pr_and_no_finding_that_needs_one():
    result = read("irregular", {f.FIBRILLATION: 0.45, f.FLUTTER: 0.3, f.PAC: 0.9})
    assert (codes(result.diagnoses), codes(result.possible)) == ([f.FIBRILLATION], [f.FLUTTER])
    assert result.measurements.pr_ms is None


def test_a_complete_bundle_branch_block_needs_a_wide_qrs():
    [nearly] = read("borderline wide", {f.LBBB: 0.9}).possible
    assert nearly.code == f.LBBB and nearly.evidence.startswith("not confirmed: QRS 11")
    result = read("wide", {f.LBBB: 0.9, f.RBBB: 0.6, f.INVERTED_T: 0.7})
    assert codes(result.diagnoses) == [f.LBBB, f.SINUS_RHYTHM]


def test_few_leads_state_only_what_they_can_show_and_are_never_normal():
    everything = {f.INFARCTION: 0.9, ANTERIOR: 0.9, f.LVH: 0.9, f.INCOMPLETE_RBBB: 0.9}
    for leads in (("II",), LEADS[:6]):
        result = read(chances=everything, leads=leads)
        assert (result.summary, codes(result.diagnoses + result.possible)) == ("borderline", [f.SINUS_RHYTHM])
    inferior = {f.INFARCTION: 0.9, INFERIOR: 0.9}
    assert f.INFARCTION in codes(read(chances=inferior, leads=LEADS[:6]).diagnoses)
    assert f.INFARCTION not in codes(read(chances=inferior, leads=("II",)).diagnoses)


def test_a_users_own_class_leads_and_the_criteria_still_apply():
    classes = [Diagnosis("brugada", "brugada", 0.4, True, True)]
    reading = sum_up(read_strip(classes, analysis_of("left axis"), LEADS).findings, (), complete=False)
    assert codes(reading.stated) == ["brugada", f.LEFT_AXIS, f.SINUS_RHYTHM]


def test_statements_and_the_2017_labels_are_read_as_the_findings_that_they_are():
    for label in ("AFIB", "A"):
        strip = read_strip(
            [Diagnosis(label, name_of(label), 0.9, True, False)], analysis_of("no P waves"), LEADS
        )
        reading = sum_up(strip.findings, (), complete=False)
        assert (reading.summary, codes(reading.stated)) == ("abnormal", [label])


def test_without_measurements_there_is_still_one_rhythm():
    reading = sum_up(read_classes(classes_with({f.FIBRILLATION: 0.95, f.PAC: 0.8})), (), complete=False)
    assert (codes(reading.stated), codes(reading.possible)) == ([f.FIBRILLATION], [f.SINUS_RHYTHM])


@pytest.mark.parametrize(
    ("ecg", "suggested", "supported"),
    [
        ("wide", f.INCOMPLETE_RBBB, f.RBBB),
        ("wide", f.INCOMPLETE_LBBB, f.LBBB),
        ("usual", f.RBBB, f.INCOMPLETE_RBBB),
        ("usual", f.LBBB, f.INCOMPLETE_LBBB),
    ],
)
def test_a_bundle_branch_block_is_named_by_the_measured_qrs(ecg, suggested, supported):
    result = read(ecg, {suggested: 0.4})
    assert suggested not in codes(result.diagnoses + result.possible)
    assert (result.possible[0].code, result.possible[0].basis) == (supported, "criterion")


@pytest.mark.parametrize(
    "code", [f.ANTERIOR_FASCICULAR_BLOCK, f.POSTERIOR_FASCICULAR_BLOCK, f.CONDUCTION_DISORDER, f.BIGEMINY]
)
def test_a_refuted_finding_is_dropped_unless_the_network_finds_it_likely(code):
    assert read(chances={code: 0.3}).possible == ()
    [found] = read(chances={code: 0.8}).possible
    assert found.code == code and found.evidence.startswith("not confirmed: ")


def test_hypertrophy_without_its_voltages_says_so():
    found = read(chances={f.LVH: 0.9}).diagnoses[0]
    assert found.code == f.LVH and found.evidence.startswith("not confirmed: Sokolow-Lyon index 2.")


@pytest.mark.parametrize("ecg", ["2:1 block", "Wenckebach"])
def test_second_degree_block_is_not_also_read_as_a_slow_or_uneven_sinus_node(ecg):
    result = read(ecg, {f.SINUS_BRADYCARDIA: 0.9, f.SINUS_ARRHYTHMIA: 0.9, f.PAC: 0.9})
    rhythm = f.BRADYCARDIA if ecg == "2:1 block" else f.SINUS_RHYTHM
    assert codes(result.diagnoses) == [f.SECOND_DEGREE_BLOCK, rhythm]
    assert result.rhythm.evidence.endswith("with P waves at 86 a minute")
    assert result.measurements.premature_narrow is None


@pytest.mark.parametrize(
    ("ecg", "code"),
    [
        ("usual", f.FIBRILLATION),
        ("usual", f.SECOND_DEGREE_BLOCK),
        ("slow", f.COMPLETE_BLOCK),
        ("no P waves", f.COMPLETE_BLOCK),
    ],
)
def test_the_p_waves_overrule_a_rhythm_that_they_contradict(ecg, code):
    result = read(ecg, {code: 0.9})
    assert result.summary != "urgent" and codes(result.possible) == [code]
    assert "not confirmed" in result.possible[0].evidence


def test_a_regular_rhythm_is_no_sinus_arrhythmia():
    result = read(chances={f.SINUS_ARRHYTHMIA: 0.9})
    assert codes(result.diagnoses + result.possible) == [f.SINUS_RHYTHM]
    assert "RR from 600 to 950 ms" in read("irregular", {f.SINUS_ARRHYTHMIA: 0.9}).rhythm.evidence


def test_a_wide_qrs_is_never_normal():
    assert read("wide").headline == "Borderline: the QRS is wide"


def test_an_infarction_takes_no_evidence_from_another_wall():
    result = read("ST elevation", {f.INFARCTION: 0.6, INFERIOR: 0.6})
    assert f.INFARCTION in codes(result.possible) and "ST" not in result.possible[0].evidence


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from(list(ECGS)), st.integers(0, 2**32 - 1), st.sampled_from([1, 4, 12]))
def test_no_probabilities_make_a_reading_contradict_itself(ecg, seed, rarity):
    chances = np.random.default_rng(seed).random(len(CODES)) ** rarity
    item = read(ecg, zip(CODES, chances.tolist(), strict=True)).to_json()
    assert not list(contradictions(item))
    assert all(each["evidence"] for each in item["diagnoses"] + item["possible"])


def test_the_judge_of_contradictions_finds_them():
    item = read().to_json()
    item["diagnoses"] += [{"code": f.FIBRILLATION}, {"code": f.LEFT_AXIS}]
    assert len(list(contradictions(item))) == 4


@pytest.mark.parametrize(
    ("code", "evidence"),
    [
        (f.INCOMPLETE_RBBB, "QRS 140 ms"),
        (f.POSTERIOR_FASCICULAR_BLOCK, "QRS axis 72°"),
        (f.LVH, "Sokolow-Lyon index 1.71 mV, R 0.54 mV in aVL"),
        (f.FIBRILLATION, "regular at 75 bpm"),
        (f.PVC, "pattern recognised by the network"),
    ],
)
def test_the_judge_finds_evidence_against_a_possible_finding_unless_it_is_admitted(code, evidence):
    for words, count in ((evidence, 1), (f"not confirmed: {evidence}", 0)):
        item = read().to_json() | {"summary": "borderline", "possible": [{"code": code, "evidence": words}]}
        assert len(list(contradictions(item))) == count


def test_the_judge_finds_sinus_bradycardia_beside_av_block_and_counted_t_waves():
    item = read("slow").to_json()
    item["diagnoses"] += [{"code": f.SECOND_DEGREE_BLOCK, "evidence": "2 P waves on time with no QRS"}]
    assert len(list(contradictions(item))) == 2
    item = read().to_json()
    item["measurements"] |= {"beats": 6, "premature_wide": 3, "qt_ms": 210}
    assert len(list(contradictions(item))) == 1
