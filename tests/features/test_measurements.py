from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.measurements import layouts
from team_code.features.measurements import FEATURES, measure_features
from team_code.records.folders import find_records
from team_code.records.reader import read_record
from team_code.signals import simulation
from team_code.signals.filters import resample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def measure(signal, rate):
    """The features as attributes, with None for an unknown one."""
    values, _ = measure_features(signal, rate)
    return SimpleNamespace(**{name: None if np.isnan(value) else value for name, value in values.items()})


def drawn(starts=None, pr=0.16, qrs=0.09, qt=0.38, axis=50, seconds=10, wide=()):
    """Half-sine P and T waves and a raised-cosine QRS of 1 mV, whose limits are known exactly, at 500 Hz."""
    starts = np.arange(0.503, seconds, 0.8) if starts is None else np.array(starts)
    wave = np.zeros(round(500 * seconds))
    for number, start in enumerate(starts):
        since = np.arange(len(wave)) / 500 - start
        if number in wide:
            wave -= 1.5 * np.maximum(1 - np.abs(since / 0.08 - 1), 0)
            continue
        wave += 0.15 * np.sin(np.pi * np.clip((since + pr) / 0.1, 0, 1))
        wave += np.sin(np.pi * np.clip(since / qrs, 0, 1)) ** 2
        wave += 0.3 * np.sin(np.pi * np.clip((qt - since) / 0.18, 0, 1))
    limbs = simulation.LIMB_SUMS @ np.cos(np.radians([axis, axis - 60]))
    return np.outer([*limbs, -1, -0.5, 0.5, 1, 1.5, 1], wave).astype(np.float32)


@pytest.mark.parametrize(
    "pr, qrs, qt, axis", [(0.16, 0.09, 0.38, 50), (0.26, 0.14, 0.46, -60), (0.125, 0.08, 0.33, 120)]
)
@pytest.mark.parametrize("layout", ["12 leads", "Limb leads", "Paper layout"])
def test_known_intervals(pr, qrs, qt, axis, layout):
    result = measure(layouts(resample(drawn(None, pr, qrs, qt, axis), 500, 100))[layout], 100)
    assert result.beats == 12 and result.heart_rate == pytest.approx(75, abs=0.2)
    assert result.pr_ms == pytest.approx(1000 * pr, abs=12)
    assert result.qrs_ms == pytest.approx(1000 * qrs, abs=16)
    assert result.qt_ms == pytest.approx(1000 * qt, abs=15)
    assert result.qtc_ms == pytest.approx(result.qt_ms / 0.8**0.5, abs=1)
    assert result.axis_degrees == pytest.approx(axis, abs=2)
    assert result.limb_voltage_mv == pytest.approx(1, abs=0.12)
    assert result.sokolow_lyon_mv == (None if layout == "Limb leads" else pytest.approx(2.5, abs=0.25))
    assert (result.premature_narrow, result.premature_wide) == (0, 0)


def test_intervals_are_finer_than_the_samples():
    found = [measure(resample(drawn(pr=pr), 500, 100), 100).pr_ms for pr in (0.16, 0.164, 0.168)]
    np.testing.assert_allclose(np.diff(found), 4, atol=2)


def test_one_premature_beat_of_each_kind_in_a_long_record():
    starts = np.arange(0.5, 120, 0.8)
    starts[[40, 90]] -= 0.25
    result = measure(drawn(starts, seconds=120, wide=[90]), 500)
    assert (result.premature_narrow, result.premature_wide) == (1, 1)


def test_bigeminy_is_measured_on_the_normal_beats():
    starts = np.arange(0.5, 9.5, 0.8)
    starts[1::2] -= 0.3
    result = measure(drawn(starts, wide=range(1, 12, 2)), 500)
    assert result.premature_wide == 6 and result.axis_degrees == pytest.approx(50, abs=2)


def test_a_gap_in_every_lead_is_no_pause():
    signal = drawn()
    signal[:, 2000:3200] = np.nan
    assert measure(signal, 500).heart_rate == pytest.approx(75, abs=0.2)


@pytest.mark.parametrize("beats", [1, 2, 3])
def test_few_beats(beats):
    result = measure(drawn(seconds=0.3 + 0.8 * beats), 500)
    assert result.beats == beats and result.qrs_ms == pytest.approx(90, abs=16)
    assert (result.heart_rate is None, result.qtc_ms is None) == (beats < 2, beats < 2)
    assert (result.rr_irregularity is None) == (beats < 3)


@pytest.mark.parametrize("value", [0, 1.5, np.nan, np.inf])
@pytest.mark.parametrize("samples", [0, 1, 150, 5000])
def test_nothing_to_measure(value, samples):
    result = measure(np.full((12, samples), value, np.float32), 500)
    assert set(vars(result).values()) == {None}


def test_any_damage_gives_an_answer():
    random, whole = np.random.default_rng(0), resample(drawn(), 500, 100)
    for _ in range(400):
        signal = whole[:, random.integers(100) :][:, : random.choice([15, 25, 60, 150, 300, 1000])].copy()
        signal += random.choice([0, 0.01, 1, 300]) * random.standard_normal(signal.shape)
        signal[random.random(12) < random.choice([0, 0.5, 0.9])] = random.choice([0, np.nan])
        signal[random.random(signal.shape) < random.choice([0, 0, 0.01, 0.3])] = np.nan
        values, _ = measure_features(signal, 100)
        assert values.keys() >= set(FEATURES) and not np.isinf(list(values.values())).any()


def test_every_feature_is_filled_in():
    starts = np.arange(0.5, 10, 0.8)
    starts[5] -= 0.25
    result = measure(drawn(starts, wide=[5]), 500)
    assert None not in vars(result).values()
    assert len(set(FEATURES)) == len(FEATURES)
    assert round(result.axis_degrees) == 50


def test_other_shapes_are_refused():
    with pytest.raises(ValueError, match=r"\(2, 100\)"):
        measure(np.zeros((2, 100), np.float32), 100)


def test_real_normal_records_have_normal_intervals(real_slice):
    records = [read_record(entry.path) for entry in find_records(real_slice / "train")[::3]]
    normal = [measure(each.select(), each.rate) for each in records if each.labels == (simulation.SINUS,)]
    for name, low, high in [
        ("pr_ms", 120, 200),
        ("qrs_ms", 70, 110),
        ("qtc_ms", 350, 450),
        ("axis_degrees", -30, 90),
    ]:
        values = np.array([getattr(each, name) for each in normal], float)
        assert ((low <= values) & (values <= high)).mean() > 0.85, name
