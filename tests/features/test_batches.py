import warnings

import numpy as np
import pytest

from team_code.features.measurements import FEATURES, measure_batch, measure_features
from team_code.signals.envelope import known_median
from team_code.signals.filters import resample
from team_code.signals.simulation import simulate_record

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def simulated(seed):
    record = simulate_record("R", seed)
    return resample(record.signal, record.rate, 100)


def test_a_signals_results_do_not_depend_on_its_batch():
    random, wholes, signals = np.random.default_rng(0), [simulated(seed) for seed in range(12)], []
    for number in range(90):
        signal = np.tile(wholes[number % 12], 6)[:, : random.choice([0, 120, 1000, 1000, 1000, 6000])]
        signal[random.random(12) < random.choice([0, 0.5, 1], p=[0.5, 0.4, 0.1])] = np.nan
        signal[:, 100 : random.choice([100, 100, 400, 950])] = random.choice([0, np.nan])
        signals.append(signal)
    untouched = [signal.copy() for signal in signals]
    features, beats = measure_batch(signals, 100)
    assert 40 < np.isfinite(features[:, FEATURES.index("qrs_ms")]).sum() < 80
    for signal, original, vector, beat in zip(signals, untouched, features, beats, strict=True):
        np.testing.assert_array_equal(signal, original)
        alone, own_beat = measure_features(signal, 100)
        np.testing.assert_array_equal(vector, np.float32([alone[name] for name in FEATURES]))
        np.testing.assert_array_equal(beat, own_beat)


def test_an_empty_batch():
    features, beats = measure_batch([], 100)
    assert features.shape == (0, len(FEATURES)) and beats.shape[:2] == (0, 12)


@pytest.mark.parametrize("shape", [(0,), (6,), (7,), (1, 9), (4, 30), (5, 6, 7)])
@pytest.mark.parametrize("missing", [0, 0.5, 1])
def test_known_median_is_numpys(shape, missing):
    random = np.random.default_rng(0)
    values = np.where(random.random(shape) < missing, np.nan, random.random(shape))
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanmedian(values, 0)
    np.testing.assert_allclose(known_median(values), expected)
