import numpy as np
import pytest

from team_code.features.measurements import FEATURES, measure_batch
from team_code.signals import simulation
from team_code.signals.simulation import simulate_record


@pytest.fixture(scope="module")
def cohort():
    records = [simulate_record(f"S{number}", 0) for number in range(250)]
    return [(each.labels, measure_batch([each.signal], each.rate)[0][0]) for each in records]


def test_name_and_seed_decide_the_record():
    first = simulate_record("a", 1).signal
    assert np.array_equal(first, simulate_record("a", 1).signal)
    assert not np.array_equal(first, simulate_record("a", -1).signal)
    assert not np.array_equal(first, simulate_record("b", 1).signal)


def test_limb_leads_agree():
    one, two, three, avr, avl, avf = simulate_record("a", 0).signal[:6]
    np.testing.assert_allclose(
        [three, avr, avl, avf], [two - one, -(one + two) / 2, one - two / 2, two - one / 2], atol=1e-6
    )


@pytest.mark.parametrize(
    "code, feature, low, high",
    [
        (simulation.SINUS, "heart_rate", 60, 100),
        (simulation.BRADYCARDIA, "heart_rate", 40, 60),
        (simulation.TACHYCARDIA, "heart_rate", 100, 150),
        (simulation.FIBRILLATION, "p_consistency", -1, 0.6),
        (simulation.AV_BLOCK, "pr_ms", 200, 320),
        (simulation.LBBB, "qrs_ms", 120, 200),
        (simulation.RBBB, "qrs_ms", 120, 200),
        (simulation.LEFT_AXIS, "amplitude_axis_degrees", -90, -30),
        (simulation.PVC, "premature_wide_share", 0.01, 0.4),
        (simulation.PAC, "premature_narrow_share", 0.01, 0.4),
        (simulation.T_INVERSION, "t_II", -1, 0),
        (simulation.LOW_VOLTAGE, "limb_voltage_mv", 0, 0.5),
    ],
)
def test_each_diagnosis_shows_in_the_signal(cohort, code, feature, low, high):
    values = np.array([vector[FEATURES.index(feature)] for _, vector in cohort])
    labelled, inside = np.array([code in labels for labels, _ in cohort]), (low <= values) & (values <= high)
    assert inside[labelled].mean() > 0.8 and inside[~labelled].mean() < 0.3
