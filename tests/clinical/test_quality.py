import numpy as np
import pytest

from team_code.clinical import quality
from team_code.clinical.quality import judge_quality
from team_code.records.folders import find_records
from team_code.records.record import LEADS
from team_code.signals.filters import band_limit, resample
from team_code.signals.simulation import RATE, simulate_record
from team_code.tools.fit_quality import as_printed, example_of, fit_weights, write_weights

TIMES = np.arange(10 * RATE) / RATE
NOISE = np.random.default_rng(0).standard_normal((12, len(TIMES))).astype(np.float32)
V2 = LEADS.index("V2")


def clean(seed=0):
    return simulate_record("quality", seed).signal


def only(signal, rows):
    return np.where(np.isin(np.arange(12), rows)[:, None], signal, np.nan)


def layouts(signal):
    return signal, as_printed(signal), only(signal, range(6)), only(signal, [1])


@pytest.mark.parametrize("rate", [100, 257, 1000])
@pytest.mark.parametrize("seconds", [2, 10, 30])
def test_a_clean_signal_has_no_fault_in_any_layout(rate, seconds):
    signal = resample(np.tile(clean(), 3), RATE, rate)[:, : rate * seconds]
    for shown in layouts(signal):
        judged = judge_quality(shown, rate)
        assert (judged.usable, judged.lead_faults, judged.warnings) == (True, {}, ())


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda lead: 0 * lead + 0.4),
        ("noisy", lambda lead: lead + 1.5 * NOISE[0]),
        ("drifting", lambda lead: lead + 4 * np.sin(2 * np.pi * 0.4 * TIMES)),
        ("saturated", lambda lead: np.clip(lead + 90 * np.sin(2 * np.pi * 0.3 * TIMES), -30, 30)),
    ],
)
def test_a_bad_lead_is_named_with_its_fault(fault, spoil):
    signal = clean()
    signal[V2] = spoil(signal[V2])
    judged = judge_quality(signal, RATE)
    assert judged.lead_faults == {"V2": fault}
    assert not judged.usable and judged.risk > 0.5
    assert judged.warnings == (
        f"The signal is too poor to read: it has {quality.DESCRIPTIONS[fault]} in V2.",
    )


def test_noise_alone_is_unusable_in_any_layout():
    assert not any(judge_quality(shown, RATE).usable for shown in layouts(0.5 * NOISE))


def test_mild_faults_only_warn():
    signal = clean()
    signal[V2] += 0.15 * NOISE[0]
    signal[-1] += 0.7 * np.sin(2 * np.pi * 0.15 * TIMES)
    signal[0, : 3 * RATE] = 0
    judged = judge_quality(signal, RATE)
    assert judged.usable and not judged.lead_faults
    assert judged.warnings == (
        "The trace is flat for a while in I.",
        "Noise is strong in V2.",
        "Baseline wander is strong in V6.",
    )


def test_a_lone_lead_gets_the_benefit_of_the_doubt():
    judged = [judge_quality(only(clean() + size * NOISE, [1]), RATE) for size in np.arange(0.02, 0.3, 0.005)]
    doubtful = [each for each in judged if quality.UNUSABLE_RISK < each.risk < quality.LONE_LEAD_RISK]
    assert doubtful and judged[-1].lead_faults == {"II": "noisy"}
    for each in doubtful:
        assert each.usable and not each.lead_faults
        assert each.warnings[0] == "The signal is poor: it has noise in II."


def emergencies():
    flutter = 2.5 * np.sin(2 * np.pi * 4.3 * TIMES) + 0.02 * NOISE
    fibrillation = band_limit(NOISE, RATE, 3, 7)
    return {
        "ventricular flutter": flutter,
        "torsades de pointes": flutter * np.sin(2 * np.pi * 0.2 * TIMES),
        "coarse fibrillation": 0.5 * fibrillation / fibrillation.std() + 0.01 * NOISE,
        "fine fibrillation": 0.05 * fibrillation / fibrillation.std() + 0.01 * NOISE,
        "long pause": np.where(
            (TIMES > 2) & (TIMES < 9), 0.005 * NOISE, band_limit(clean(), RATE, 0.5, None)
        ),
        "low voltage": 0.25 * clean(),
    }


@pytest.mark.parametrize("name", list(emergencies()))
def test_an_emergency_is_not_a_fault(name):
    for shown in layouts(emergencies()[name]):
        judged = judge_quality(shown, RATE)
        assert judged.usable and not judged.lead_faults


def test_spikes_at_the_borders_of_columns_are_spared():
    signal = clean()
    for border in (1250, 2500, 3750):
        signal[:, border - 6 : border + 6] += 3
    judged = judge_quality(as_printed(signal), RATE)
    assert judged.usable and not judged.lead_faults


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [0, 1, 99, 1000])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_no_signal_is_unusable_and_says_why(samples, value):
    judged = judge_quality(np.full((12, samples), value, np.float32), RATE)
    assert not judged.usable and 0.5 < judged.risk <= 1 and judged.warnings


def test_a_fit_learns_what_its_examples_call_bad(tmp_path, monkeypatch):
    examples = []
    for seed in range(12):
        signal = clean(seed)
        examples += [example_of(signal, RATE, False), example_of(signal + 0.06 * NOISE, RATE, True)]
    hissing = clean(20) + 0.06 * NOISE
    assert judge_quality(hissing, RATE).usable

    write_weights(fit_weights(examples), tmp_path / "quality.json")
    monkeypatch.setattr(quality, "PARAMETERS", tmp_path / "quality.json")
    monkeypatch.setattr(quality, "_shipped_weights", quality._shipped_weights.__wrapped__)
    assert not judge_quality(hissing, RATE).usable
    assert judge_quality(clean(20), RATE).usable


def test_real_bad_recordings_are_caught(real_slice):
    records = [entry.read() for entry in find_records(real_slice / "quality-train")]
    bad = np.array(["unacceptable" in each.labels for each in records])
    usable = np.array([judge_quality(each.select(), each.rate).usable for each in records])
    assert usable[bad].mean() <= 0.3 and usable[~bad].mean() >= 0.85


def test_real_clinical_records_are_spared(real_slice):
    records = [entry.read() for entry in find_records(real_slice / "train")[::9]]
    usable = [judge_quality(shown, each.rate).usable for each in records for shown in layouts(each.select())]
    assert np.mean(usable) >= 0.98
