import numpy as np
import pytest

from team_code.clinical.analysis import analyse
from team_code.clinical.criteria import apply_criteria
from team_code.features.measurements import measure_batch
from team_code.records.reader import read_record
from team_code.records.record import LEADS
from team_code.signals.filters import resample
from tests.clinical.drawing import RATE, TIMES, drawn, every, half_sines, limbs, only, page

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WANDER = 0.3 * np.sin(2 * np.pi * 0.1 * TIMES, dtype=np.float32)
HUM = 0.2 * np.sin(2 * np.pi * 60.1 * TIMES, dtype=np.float32)
RECORDINGS = {
    "as drawn": lambda signal: (signal, RATE),
    "100 Hz": lambda signal: (resample(signal, RATE, 100), 100),
    "977 Hz": lambda signal: (resample(signal, RATE, 977), 977),
    "wander and hum": lambda signal: (signal + WANDER + HUM, RATE),
}
PAGES = {
    "page": lambda signal: (page(signal), RATE),
    "rows out of step": lambda signal: (page(signal, (40, 0, -30)), RATE),
    "columns of one moment": lambda signal: (page(signal, same_moment=True), RATE),
}


@pytest.mark.parametrize("recording", RECORDINGS | PAGES)
@pytest.mark.parametrize("pr, qrs, qt, axis", [(0.16, 0.09, 0.38, 50), (0.26, 0.14, 0.46, -60)])
def test_known_intervals_and_heights(pr, qrs, qt, axis, recording):
    signal = drawn(pr=pr, qrs=qrs, qt=qt, axis=axis, st={"V3": 0.3, "V6": -0.1})
    result = analyse(*(RECORDINGS | PAGES)[recording](signal), from_paper=recording in PAGES)
    measured = result.measurements
    assert measured.heart_rate == pytest.approx(75, abs=0.3) and result.regular
    assert measured.pr_ms == pytest.approx(1000 * pr, abs=12)
    assert measured.qrs_ms == pytest.approx(1000 * qrs, abs=12)
    assert measured.qt_ms == pytest.approx(1000 * qt, abs=15)
    assert measured.qtc_fridericia_ms == pytest.approx(measured.qt_ms / 0.8 ** (1 / 3), abs=1)
    assert measured.axis_degrees == pytest.approx(axis, abs=3)
    assert measured.sokolow_lyon_mv == pytest.approx(2.5, abs=0.1)
    np.testing.assert_allclose(result.j_mv, [0] * 8 + [0.3, 0, 0, -0.1], atol=0.035)
    np.testing.assert_allclose(result.st_mv[8], 0.3, atol=0.035)
    np.testing.assert_allclose([result.p_mv[1], result.t_mv[1]], [0.13, 0.29], atol=0.035)
    beat = result.beat
    assert (beat.t_end - beat.p_onset) / beat.rate * 1000 == pytest.approx(measured.pr_ms + measured.qt_ms)


def test_the_networks_features_are_kept():
    np.testing.assert_array_equal(
        analyse(drawn(), RATE).measurements.vector(), measure_batch([drawn()], RATE)[0][0]
    )


def test_one_lead_leaves_the_others_unknown():
    result = analyse(only(drawn(), "I"), RATE)
    assert (
        result.measurements.pr_ms == pytest.approx(160, abs=12) and result.measurements.axis_degrees is None
    )
    for values in (result.j_mv, result.q_ms, result.t_mv, result.beat.signal[:, 0]):
        assert np.isfinite(values).tolist() == [True] + [False] * 11


def test_a_bar_between_columns_is_no_beat():
    signal = page(drawn(every(1.0, 0.8)))
    for border in (1250, 2500, 3750):
        signal[:, border - 3 : border + 3] += 1
    result = analyse(signal, RATE, from_paper=True)
    assert result.measurements.beats == 10 and result.measurements.heart_rate == pytest.approx(60, abs=0.3)


def test_the_flat_top_of_a_late_r_wave_is_not_the_j_point():
    late = np.interp(TIMES - every(0.8)[:, None], [0.06, 0.08, 0.115, 0.14], [0, 1, 1, 0]).sum(0)
    result = analyse(drawn(qrs=0.08) + np.outer(np.isin(LEADS, ["V1", "V2"]), 0.7 * late), RATE)
    assert result.measurements.qrs_ms == pytest.approx(140, abs=12) and np.abs(result.j_mv).max() < 0.03


def test_premature_beats_have_their_times():
    beats = every(0.8)
    beats[[3, 8]] -= 0.25
    signal = drawn(np.delete(beats, 8)) - np.outer(np.ones(12), 1.5 * half_sines([beats[8]], 0.16))
    result = analyse(signal, RATE)
    assert result.premature_narrow_seconds == pytest.approx([beats[3]], abs=0.12)
    assert result.premature_wide_seconds == pytest.approx([beats[8]], abs=0.15)
    assert (result.measurements.premature_narrow, result.measurements.premature_wide) == (1, 1)


def test_no_pr_without_p_waves():
    random = np.random.default_rng(1)
    waves = 0.02 * np.sin(2 * np.pi * (random.uniform(5, 8, (6, 1)) * TIMES + random.random((6, 1))))
    fibrillation = drawn(random.uniform(0.5, 1, 12).cumsum(), p=[]) + random.normal(size=(12, 6)) @ waves
    sawtooth = np.interp(TIMES % 0.2, [0, 0.14, 0.2], [0, -0.25, 0])
    flutter = drawn(p=[]) + np.outer([*limbs(90), -0.5, 0, 0, 0, 0, 0], sawtooth)
    results = [analyse(signal, RATE) for signal in (fibrillation, flutter, drawn(every(1.2), p=[]))]
    assert [(each.p_waves, each.measurements.pr_ms, each.beat.p_onset) for each in results] == [
        ("absent", None, None)
    ] * 3
    assert [each.regular for each in results] == [False, True, True]
    assert [each.atrial_rate for each in results] == [None, pytest.approx(300, abs=15), None]


def test_a_gap_is_no_pause_but_a_silent_end_is():
    signal = drawn()
    signal[:, 2000:3600] = np.nan
    assert analyse(signal, RATE).longest_pause_s == pytest.approx(0.8, abs=0.05)
    assert analyse(drawn(every(0.8)[:7]), RATE).longest_pause_s == pytest.approx(4.65, abs=0.1)


@pytest.mark.parametrize("noise_mv", [0, 0.005, 0.03, 0.3])
@pytest.mark.parametrize("leads", [LEADS, ["II"]])
def test_noise_has_no_beats(noise_mv, leads):
    result = analyse(only(np.random.default_rng(0).normal(0, noise_mv, (12, 5000)), *leads), RATE)
    assert result.measurements.beats == 0 and result.beat is None and apply_criteria(result) == []


def test_any_damage_gives_an_answer():
    random, whole = np.random.default_rng(0), drawn()
    for trial in range(60):
        signal = page(whole) if trial % 3 == 0 else whole.copy()
        for _ in range(random.integers(8)):
            start, value = random.integers(5000), random.choice([np.nan, np.inf, 0, 30, 1e30])
            signal[random.random(12) < random.random() + 0.2, start : start + random.integers(4000)] = value
        length = random.choice([0, 1, 60, 300, 500, 1000, 2500, 5000])
        result = analyse(signal[:, :length], random.choice([100, 250, 500, 1000]), from_paper=trial % 3 == 0)
        apply_criteria(result)
        assert result.measurements.beats == len(result.beat_seconds)
        assert all(value is None or np.isfinite(value) for value in result.measurements.to_json().values())


def test_real_asystole_has_no_beats(real_data):
    record = read_record(real_data / "as-exported" / "asystole.hea")
    assert analyse(record.select(), record.rate).measurements.beats == 0


def test_a_bar_at_a_column_border_is_no_premature_beat():
    signal = page(drawn(every(0.8, 0.65)))
    signal[:, 3710:3790] += 1.5 * np.hanning(80).astype(np.float32)
    measured = analyse(signal, RATE, from_paper=True).measurements
    assert (measured.beats, measured.premature_wide) == (12, 0)


def test_real_beats_in_digital_columns_are_not_premature(real_data):
    record = read_record(real_data / "as-exported" / "five-groups.dcm")  # A QRS lies on the first border.
    result = analyse(record.select(), record.rate, from_paper=record.from_paper)
    assert not record.from_paper and np.ptp(result.rr_ms) < 60
    assert (result.measurements.premature_narrow, result.measurements.premature_wide) == (0, 0)


@pytest.mark.parametrize("has_strip", [True, False])
@pytest.mark.parametrize("first_beat", [0.02, 0.05, 0.08])
def test_a_qrs_that_a_digital_border_cuts_in_two_is_on_time(first_beat, has_strip):
    whole = drawn(every(0.8, first_beat))
    shown = np.arange(5000) // 1250 == np.arange(12)[:, None] // 3
    shown[1] |= has_strip
    measured = analyse(np.where(shown, whole, np.nan), RATE, from_paper=False).measurements
    assert measured.heart_rate == pytest.approx(75, abs=1) and measured.qrs_ms == pytest.approx(90, abs=12)
    assert not measured.premature_narrow and not measured.premature_wide
