import json

import numpy as np
import pytest

from team_code.clinical.reversal import Reversal, arms_reversed, mirrored, swap_evidence, unswap_arms
from team_code.records.folders import find_records
from team_code.signals.filters import resample
from team_code.signals.simulation import LIMB_SUMS, RATE, simulate_record
from team_code.tools.fit_quality import as_printed
from team_code.tools.fit_reversal import fit_network, training_views, write_network


def clean(seed=0):
    return simulate_record("reversal", seed).signal


def only(signal, rows):
    return np.where(np.isin(np.arange(12), rows)[:, None], signal, np.nan)


def test_unswapping_gives_the_leads_of_exchanged_electrodes():
    right, left, foot, *chest = np.random.default_rng(0).standard_normal((9, 20))
    proper = np.vstack([LIMB_SUMS @ [left - right, foot - right], chest])
    swapped = np.vstack([LIMB_SUMS @ [right - left, foot - left], chest])
    before = swapped.copy()
    np.testing.assert_allclose(unswap_arms(swapped), proper, atol=1e-12)
    np.testing.assert_array_equal(swapped, before)


@pytest.mark.parametrize("rate", [100, 360, 1000])
def test_a_swap_is_noticed_in_any_layout(rate):
    signal = resample(clean(), RATE, rate)
    for show in (np.copy, as_printed, lambda each: only(each, range(6)), lambda each: each[:, : 2 * rate]):
        proper, swapped = arms_reversed(show(signal), rate), arms_reversed(show(unswap_arms(signal)), rate)
        assert not proper.likely and proper.probability < 0.05
        assert swapped.likely and swapped.probability > 0.5 and not swapped.dextrocardia


def test_whatever_the_heart_a_swap_is_noticed_and_limb_leads_alone_are_less_sure():
    signals = [clean(seed) for seed in range(12)]
    assert not any(arms_reversed(each, RATE).likely for each in signals)
    whole = [arms_reversed(unswap_arms(each), RATE).probability for each in signals]
    limbs = [arms_reversed(only(unswap_arms(each), range(6)), RATE).probability for each in signals]
    assert min(whole) > 0.5 and np.mean(limbs) < np.mean(whole)


def test_noise_is_no_swap():
    noise = np.random.default_rng(0).standard_normal((10, 12, 1000)).astype(np.float32)
    assert not any(arms_reversed(0.3 * each, 100).likely for each in noise)


def test_any_two_limb_leads_will_do_but_one_will_not():
    swapped = unswap_arms(clean())
    assert arms_reversed(only(swapped, [2, 3, *range(6, 12)]), RATE).likely
    assert arms_reversed(only(swapped, [0, *range(6, 12)]), RATE) == Reversal(0, False, False)


def test_fading_r_waves_mean_dextrocardia_only_with_mirrored_limb_leads():
    signal = clean()
    signal[6:] = signal[6] * np.array([1, 0.9, 0.7, 0.5, 0.35, 0.25], np.float32)[:, None]
    assert arms_reversed(unswap_arms(signal), RATE) == Reversal(0, False, True)
    assert not arms_reversed(signal, RATE).dextrocardia


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [0, 1, 99, 1000])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_no_signal_is_no_swap(samples, value):
    assert arms_reversed(np.full((12, samples), value, np.float32), RATE) == Reversal(0, False, False)


def test_a_fitted_network_tells_beats_from_their_mirror_images(cohort, tmp_path):
    views = training_views(find_records(cohort))
    write_network(fit_network(np.tile(views[:30], (5, 1, 1))), tmp_path / "network.json")
    network = {
        name: np.array(each) for name, each in json.loads((tmp_path / "network.json").read_text()).items()
    }
    assert (swap_evidence(views[30:], network) < -1).all()
    assert (swap_evidence(mirrored(views[30:]), network) > 1).all()


def test_real_swaps_are_noticed_with_few_false_alarms(real_slice):
    records = [entry.read() for entry in find_records(real_slice / "train")[::9]]
    assert np.mean([arms_reversed(unswap_arms(each.select()), each.rate).likely for each in records]) >= 0.95
    assert np.mean([arms_reversed(each.select(), each.rate).likely for each in records]) <= 0.01
