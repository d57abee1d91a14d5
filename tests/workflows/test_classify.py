"""Whole readings by the shipped model."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import team_code
from benchmarks.contradictions import contradictions
from team_code.cli.app import app
from team_code.clinical.reversal import unswap_arms
from team_code.interpretation.diagnosis import Reading, by_criterion
from team_code.interpretation.doubt import with_hidden_emergencies
from team_code.records.folders import find_records
from team_code.records.labels import findings as f
from team_code.records.record import LEADS, Record
from team_code.running import sources
from team_code.signals.simulation import simulate_record
from team_code.workflows import classify as workflow
from tests.clinical.drawing import drawn, every


def simulated(*labels):
    return next(each for seed in range(500) if (each := simulate_record("R", seed)).labels == labels)


SINUS, AF = simulated(f.SINUS_RHYTHM), simulated(f.FIBRILLATION)
NOISE = np.random.default_rng(0).normal(0, 1, SINUS.signal.shape).astype(np.float32)


@pytest.fixture(scope="module")
def model():
    return team_code.load_model()


def read(model, *signals):
    return team_code.classify(replace(SINUS, signal=np.hstack(signals)), model)


def codes(findings):
    return [each.code for each in findings]


@pytest.mark.parametrize("signal", [0 * NOISE, 0.004 * NOISE], ids=["flat", "asystole"])
def test_no_beats_means_no_rhythm(model, signal):
    result = read(model, signal)
    assert (result.summary, result.diagnoses, result.possible) == ("unreadable", (), ())
    assert "no_beats" in result.problems and "asystole" in " ".join(result.warnings)


def test_the_driver_gives_asystole_no_rhythm(model):
    labels, probabilities = model.answers([model.method.prepare(replace(SINUS, signal=0.004 * NOISE))])
    assert not labels.any() and not probabilities.any()


def test_an_unusable_recording_is_not_diagnosed(model):
    result = read(model, SINUS.signal + 0.8 * NOISE)
    assert (result.summary, result.diagnoses) == ("unreadable", ())
    assert "poor_signal" in result.problems and "Heart rate" not in str(result)


def test_a_loose_electrode_does_not_hide_an_emergency(model):
    signal = drawn(every(0.36), p=[-1], qrs=0.16, qt=0.3)
    signal[9] = 0
    result = read(model, signal)
    assert (result.summary, result.diagnoses[0].code) == ("urgent", f.VENTRICULAR_TACHYCARDIA)


def test_st_elevation_in_a_poor_recording_is_only_possible(model):
    signal = drawn(st={"V2": 0.5, "V3": 0.6, "V4": 0.5})
    signal[11] = 0
    result = read(model, signal)
    assert (result.summary, result.diagnoses, codes(result.possible)) == ("unreadable", (), [f.ST_ELEVATION])


def test_swapped_arms_are_named_and_corrected(model):
    usual, swapped = read(model, SINUS.signal), read(model, unswap_arms(SINUS.signal))
    assert (usual.problems, swapped.problems) == ((), ("reversed_arm_leads",))
    assert codes(swapped.diagnoses) == codes(usual.diagnoses) and swapped.summary != "normal"
    assert swapped.measurements == usual.measurements


def test_a_flat_stretch_is_left_out_and_is_no_pause(model):
    flat = np.zeros_like(NOISE)
    alone = read(model, AF.signal)
    for parts in ((AF.signal, flat, flat), (flat, AF.signal), (AF.signal, flat, AF.signal)):
        result = read(model, *parts)
        assert result.rhythm.code == f.FIBRILLATION and f.PAUSE not in codes(result.diagnoses)
        # Flat ends are cut off, while a flat middle leaves windows that are partly missing.
        slack = 0.2 if parts[-1] is parts[0] else 1e-5
        assert result.rhythm.probability == pytest.approx(alone.rhythm.probability, abs=slack)
        assert result.problems == ("flat_stretch",)


def test_a_heart_that_stops_is_urgent(model):
    result = read(model, SINUS.signal[:, :2500], SINUS.signal[:, 2499:2500] + 0.004 * NOISE[:, :3000])
    assert (result.summary, result.diagnoses[0].code) == ("urgent", f.PAUSE)


def test_a_pause_in_fibrillation_is_not_called_sinus_arrest(model):
    pause = AF.signal[:, -1:] + 0.004 * NOISE[:, :2200]
    found = read(model, AF.signal, pause, AF.signal - AF.signal[:, :1] + AF.signal[:, -1:]).diagnoses
    assert (found[0].code, found[0].name) == (f.PAUSE, "Ventricular pause") and f.FIBRILLATION in codes(found)


def test_tall_t_waves_are_no_tachycardia_and_no_premature_beats(model):
    signal = drawn(every(0.75), qrs=0.08, t=1.2, chest=[-1, -1, 0.5, 0.5, 0.4, 1])
    result = team_code.classify(Record("R", signal[9:11], ("V4", "V5"), 500), model)
    assert result.strip.analysis.network_overcounts
    assert result.measurements.heart_rate == pytest.approx(80, abs=1)
    assert codes(result.diagnoses + result.possible) == [f.SINUS_RHYTHM]


@pytest.mark.parametrize("page", ["hard/ecg00008.jpg", "real/ecg00024.jpg", "real/ecg00043.jpg"])
def test_real_pages_do_not_contradict_themselves(real_data, model, page):
    result = team_code.classify(real_data / "pages" / page, model)
    assert result.summary != "urgent" and not list(contradictions(result.to_json()))


def test_a_minute_of_fibrillation_in_ten_is_stated_with_its_times(model):
    result = read(model, *[SINUS.signal] * 30, *[AF.signal] * 6, *[SINUS.signal] * 24)
    assert (result.rhythm.code, result.rhythm.times) == (f.FIBRILLATION, ((300, 360),))
    assert "from 5:00 to 6:00; otherwise mostly sinus" in result.rhythm.evidence
    assert result.measured_span.startswith("5:") and not list(contradictions(result.to_json()))


def test_a_noisy_stretch_of_a_long_record_is_left_out(model):
    result = read(model, *[SINUS.signal] * 3, SINUS.signal + 0.8 * NOISE, SINUS.signal)
    assert result.rhythm.code in (f.SINUS_RHYTHM, f.SINUS_ARRHYTHMIA) and result.problems == ("poor_stretch",)
    assert "from 0:30 to 0:40" in result.warnings[-1]


def test_an_unnamed_lead_gets_a_rhythm_and_no_axis(model):
    result = team_code.classify(Record("strip", AF.signal[1:2], ("ECG",), AF.rate), model)
    assert codes(result.diagnoses) == [f.FIBRILLATION] and result.problems == ("unnamed_lead",)
    assert result.measurements.axis_degrees is None


def test_of_several_unnamed_leads_a_clean_one_gives_the_rhythm(model):
    signal = np.stack([0.8 * NOISE[0], AF.signal[1], AF.signal[7]])
    result = team_code.classify(Record("holter", signal, ("ECG1", "ECG2", "ECG3"), AF.rate), model)
    assert codes(result.diagnoses) == [f.FIBRILLATION] and result.problems == ("unnamed_lead",)
    assert "ECG2 is read" in result.warnings[-1] and result.measurements.axis_degrees is None


@pytest.mark.parametrize("rows", [[6], [0, 1, 6]])
def test_an_assumed_lead_is_said_and_no_axis_is_stated(model, rows):
    record = Record("R", drawn(axis=130)[rows], tuple(LEADS[row] for row in rows), 500)
    monitored = replace(record, leads=(*record.leads[:-1], "MCL1"))
    assert (model.probabilities([monitored]) == model.probabilities([record])).all()
    result = team_code.classify(monitored, model)
    assert "assumed_lead" in result.problems and "MCL1 is taken for V1" in " ".join(result.warnings)
    assert result.rhythm and result.measurements.axis_degrees is None
    assert f.RIGHT_AXIS not in codes(result.diagnoses + result.possible)
    assert (f.RIGHT_AXIS in codes(team_code.classify(record, model).diagnoses)) == (len(rows) > 1)


def test_extra_leads_are_ignored(model):
    extra = replace(SINUS, signal=np.vstack([SINUS.signal, NOISE[:2]]), leads=(*LEADS, "V7", "V3R"))
    result = team_code.classify(replace(extra, doubtful_leads=("V7",)), model)
    assert result.to_json() == team_code.classify(SINUS, model).to_json()


def test_doubtful_leads_are_left_out_and_limb_leads_are_derived_again(model):
    sound = next(
        each
        for seed in range(99)
        if (each := team_code.classify(simulate_record("R", seed), model)).summary == "normal"
    )
    signal = sound.record.signal.copy()
    signal[[2, 5]] *= -3
    result = team_code.classify(replace(sound.record, signal=signal, doubtful_leads=("III", "aVF")), model)
    assert (result.summary, result.problems) == ("borderline", ("untrusted_leads",))
    assert "leaves out III and aVF" in result.warnings[-1] and codes(result.diagnoses) == codes(
        sound.diagnoses
    )
    assert result.measurements.axis_degrees == pytest.approx(sound.measurements.axis_degrees, abs=2)


@pytest.mark.parametrize(("doubtful", "unreadable"), [(("V2", "V3", "V4"), False), (LEADS, True)])
def test_doubt_never_hides_an_emergency(model, doubtful, unreadable):
    record = Record("R", drawn(st={"V2": 0.5, "V3": 0.6, "V4": 0.5}), LEADS, 500)
    assert team_code.classify(record, model).summary == "urgent"
    result = team_code.classify(replace(record, doubtful_leads=doubtful), model)
    assert result.summary not in ("normal", "urgent") and (result.summary == "unreadable") == unreadable
    assert f.ST_ELEVATION not in codes(result.diagnoses) and codes(result.possible)[0] == f.ST_ELEVATION
    assert "untrusted_leads" in result.problems and "doubtful leads" in result.possible[0].evidence


def test_an_infarction_in_doubtful_leads_is_possible():
    infarction = by_criterion(f.INFARCTION, "Q waves in V2")
    reading = with_hidden_emergencies(
        Reading("borderline"), Reading("abnormal", (infarction, by_criterion(f.LVH, "")))
    )
    assert [(each.code, each.label) for each in reading.possible] == [(f.INFARCTION, False)]
    stated = Reading("abnormal", (infarction,))
    assert with_hidden_emergencies(stated, stated) == stated


def test_trusted_leads_without_a_beat_are_unreadable(model):
    signal = np.vstack([SINUS.signal[:11], 0.004 * NOISE[:1], SINUS.signal[:1]])
    record = replace(SINUS, signal=signal, leads=(*LEADS, "V7"), doubtful_leads=LEADS[:11])
    result = team_code.classify(record, model)
    assert (result.summary, result.diagnoses) == ("unreadable", ())
    assert {"no_beats", "untrusted_leads"} <= set(result.problems)


def test_an_array_is_read_given_its_rate_and_unit(model):
    expected = team_code.classify(replace(AF, age=None, sex=None), model).rhythm.probability
    for array, leads in [
        (AF.signal.T * 1000, None),
        ((AF.signal[::-1] * 1000).tolist(), LEADS[::-1]),
        (pd.DataFrame(AF.signal.T * 1000, columns=LEADS).iloc[:, ::-1], None),
    ]:
        result = team_code.classify(array, model, rate=AF.rate, unit="uV", leads=leads)
        assert result.rhythm.probability == pytest.approx(expected, abs=1e-3)
    assert team_code.classify(AF.signal[1], model, rate=AF.rate, unit="mV").rhythm.code == f.FIBRILLATION
    with pytest.raises(team_code.InputError, match='rate=500, unit="mV"'):
        team_code.classify(AF.signal, model)
    for wrong in None, [[1], [2, 3]], ["a.hea"], np.zeros((2, 12, 500)), []:
        with pytest.raises(team_code.InputError, match="^array: "):
            team_code.classify(wrong, model, rate=500, unit="mV")


def test_a_file_of_many_records_is_a_folder_to_every_command(model, tmp_path):
    many = tmp_path / "many.npz"
    np.savez(many, signals=np.stack([SINUS.signal, AF.signal]), fs=AF.rate, unit="mV", ecg_id=[7, 8])
    table = team_code.classify_table(many, model)
    assert table.record.tolist() == ["7", "8"] and table.rhythm[1] == "Atrial fibrillation"
    assert team_code.embed(many, model).names == ["7", "8"]
    assert team_code.predict(model, many, tmp_path / "out") == []
    (tmp_path / "t.csv").write_text(f"7,{f.SINUS_RHYTHM}\n8,{f.FIBRILLATION}\n")
    assert team_code.evaluate(many, tmp_path / "out", labels=tmp_path / "t.csv").auroc == 1
    with pytest.raises(team_code.InputError, match="may hold ECGs"):
        CliRunner().invoke(app, ["embed", str(many), str(many)], catch_exceptions=False)


def test_a_folder_says_what_it_passed_over(tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(sources.log, "warning", lambda text, *values: warnings.append(text % values))
    for name in "R.hea", "a.xml", "b.xml", "c.zip", "d.doc":
        (tmp_path / name).write_text("?")
    assert len(sources.find_sources([tmp_path])) == 1
    assert warnings == [f"{tmp_path}: 4 files are not recognised: a.xml, b.xml, c.zip and 1 more"]


@pytest.mark.parametrize(
    ("name", "rhythm", "rate", "problem"),
    [
        *((f"apple-{kind}.csv", f.SINUS_RHYTHM, 68, "missing_leads") for kind in ("en", "en-comma", "de")),
        ("flat_tail.hea", f.FIBRILLATION, None, "flat_stretch"),
        ("asystole.hea", None, None, "no_beats"),
        ("struct-250hz.mat", ..., 123, None),
        ("lone_MCL1.hea", ..., 123, "assumed_lead"),
        ("holter-3-leads.edf", ..., 123, "unnamed_lead"),
        ("eeg-with-ecg.edf", ..., 123, "unnamed_lead"),
    ],
)
def test_readings_of_real_exports(real_data, model, name, rhythm, rate, problem):
    result = team_code.classify(real_data / "as-exported" / name, model)
    found = result.rhythm and result.rhythm.code
    assert found if rhythm is ... else found == rhythm
    assert rate is None or result.measurements.heart_rate == pytest.approx(rate, abs=1.5)
    assert problem is None or problem in result.problems
    assert len(result.record.leads) == 12 or result.measurements.axis_degrees is None


def test_a_model_with_other_classes_is_never_normal(quick_model):
    assert team_code.classify(Record("R", drawn(), LEADS, 500), quick_model).summary != "normal"


def test_floors_on_real_records(real_slice):
    entries = find_records(real_slice / "test")
    table = team_code.classify_table(real_slice / "test")
    infarcted = np.array([f.INFARCTION in entry.read_labels() for entry in entries])
    healthy = np.array([entry.read_labels() == (f.SINUS_RHYTHM,) for entry in entries])
    assert infarcted.sum() > 15 and healthy.sum() > 20
    assert (table.summary[infarcted] == "normal").mean() < 0.12
    assert table.summary[healthy].isin(["abnormal", "urgent"]).mean() < 0.2


def test_a_folder_gives_a_row_per_record_in_python_and_in_the_file(own_cohort, tmp_path):
    (own_cohort / "broken.hea").write_text("broken")
    out = tmp_path / "out.csv"
    printed = CliRunner().invoke(app, ["classify", str(own_cohort), "--table", str(out), "--json"])
    table, items = pd.read_csv(out), json.loads(printed.stdout)
    assert printed.exit_code == 1 and len(table) == len(items) == 41
    assert (
        table.error.notna().tolist() == ["error" in item for item in items] and table.error.notna().sum() == 1
    )
    assert table.summary.dropna().tolist() == [item["summary"] for item in items if "summary" in item]
    few = team_code.classify_table(table.file[:3].tolist())
    assert few.columns.tolist() == table.columns.tolist()
    assert few.heart_rate.tolist() == pytest.approx(table.heart_rate[:3].tolist(), rel=1e-4, nan_ok=True)


def test_workers_give_the_same_rows_in_the_same_order(cohort, model, monkeypatch):
    files = sorted(cohort.glob("*.hea"))[:6]
    alone = team_code.classify_table(files, model)
    monkeypatch.setattr(workflow, "cpu_count", lambda: 2)
    monkeypatch.setattr(workflow, "WORKER_COST", 1)
    monkeypatch.setattr(workflow, "BATCH_COST", 2)
    pd.testing.assert_frame_equal(team_code.classify_table(files, model), alone, atol=1e-5)


def test_an_empty_folder_is_an_error_of_its_own_row(cohort, model, tmp_path):
    table = team_code.classify_table([tmp_path, min(cohort.glob("*.hea"))], model)
    assert "holds no records" in table.error[0] and not table.error[1]


def test_the_table_never_replaces_an_ecg(tmp_path):
    export = tmp_path / "ecg.csv"
    np.savetxt(export, SINUS.signal.T, "%.3f", ",", header=",".join(LEADS), comments="")
    before = export.read_bytes()
    with pytest.raises(team_code.InputError, match="is an ECG"):
        CliRunner().invoke(app, ["classify", str(tmp_path), "--table", str(export)], catch_exceptions=False)
    assert export.read_bytes() == before


def test_the_table_keeps_a_name_from_running_as_a_formula(cohort, tmp_path):
    header = min(cohort.glob("*.hea"))
    for suffix in (".hea", ".mat"):
        (tmp_path / f"=1+1{suffix}").write_bytes(header.with_suffix(suffix).read_bytes())
    arguments = ["classify", str(tmp_path / "=1+1.hea"), "--table", str(tmp_path / "table.csv")]
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert pd.read_csv(tmp_path / "table.csv").record.tolist() == ["'=1+1"]
