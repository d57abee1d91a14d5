"""Each kind of page that clinics print, simulated, and real ones where the reference data is at hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.digitizer import border_spikes, lead_snr
from team_code.errors import InputError
from team_code.paper.digitize import Overrides, digitize, digitize_image
from team_code.paper.digitizer.joining import measured
from team_code.paper.training.pages import Design, simulate_page
from team_code.records.record import LEADS


def read_simulated(record, design, given=None):
    image, shown = simulate_page(record, design, np.random.default_rng(0))
    return digitize_image(image, "page", given), shown


@pytest.mark.parametrize(
    "design",
    [
        Design(separator="rule", name_rise_mm=2.5, row_mm=230),
        Design(separator="dots", lean=0.02, wear="curled photo"),
        Design("6x2:cabrera", speed=50, same_seconds=True, separator="joined"),
        Design(chest_gain=5, pulses="one", wear="screenshot"),
        Design("3x4", same_seconds=True, wear="no grid"),
        Design("3x4+V5", chest_gain=5, pulses="one", wear="no grid"),  # Its one pulse is a chest lead's.
        Design("6x2", speed=50, wear="no grid"),
        Design("6x1:limb", speed=50, gain=20, chest_gain=20, pulses="one", wear="no grid"),
        Design("6x1:chest", gain=5, chest_gain=5, has_footer=False, wear="scan"),
        Design("1x1:V1", wear="scan"),
    ],
    ids=lambda design: f"{design.layout}-{design.wear}",
)
def test_every_lead_comes_back_at_its_moment_and_its_size(simulated, design):
    read, shown = read_simulated(simulated, design)
    assert (read.layout, read.speed, read.chest_gain) == (design.layout, design.speed, design.chest_gain)
    assert not read.record.doubtful_leads
    for true, signal in zip(shown, read.record.signal, strict=True):
        assert np.isfinite(signal).sum() == pytest.approx(np.isfinite(true).sum(), rel=0.08)
        if np.isfinite(true).any():
            assert np.isfinite(signal - true).sum() > 0.9 * np.isfinite(true).sum()
            error = min((np.roll(signal, lag) - true for lag in range(-6, 7)), key=np.nanstd)
            assert np.nanstd(error) < 0.25 * np.nanstd(true)
            assert np.nanmax(np.abs(error - np.nanmedian(error))) < 0.35  # No bar became a spike.


@pytest.mark.parametrize("layout", ["1x1:V1", "3x4+II"])
def test_a_dark_photocopy_is_read(simulated, layout):
    """By the SNR, which forgives a shift: a flat start that lies on a black grid line cannot be seen."""
    read, shown = read_simulated(simulated, Design(layout, pen_mm=0.33, wear="photocopy"))
    pairs = [pair for pair in zip(shown, read.record.signal, strict=True) if np.isfinite(pair[0]).any()]
    assert min(lead_snr(true, signal, 500) for true, signal in pairs) > 15


def test_a_layout_cannot_store_limb_leads_as_chest_leads(simulated):
    with pytest.raises(InputError, match="6x1:limb"):
        read_simulated(simulated, Design("6x1:limb"), Overrides.checked("6x2", None, None))


def test_the_count_of_spikes_at_borders_finds_one(simulated):
    signal = np.full((12, 5000), np.nan, np.float32)
    signal[:, 1250:2500] = 0
    signal[3, 1253:1257] = 0.5
    record = replace(simulated, signal=signal)
    assert (border_spikes(record, np.array([3.0])), border_spikes(record, np.array([2.5]))) == (1, 0)


@pytest.mark.parametrize(
    ("name", "layout", "speed", "chest_gain", "rate"),
    [
        ("hard/ecg00019.bmp", "3x4", 25, 10, 69),
        ("hard/ecg00032.jpg", "3x4+II", 25, 10, 107),
        ("hard/ecg00049.jpg", "3x4+II", 25, 10, 131),
        ("hard/ecgtizer-00038.pdf", "3x4+II", 25, 10, 73),
        ("hard/half-gain-chest.png", "3x4+II", 25, 5, 64),
        ("hard/short-columns.jpg", "6x2", 25, 10, 82),
        ("hard/speed-50.png", "6x2", 50, 10, 64),
        ("hospital/infarction-05.jpg", "3x4+III", 25, 10, 52),
        ("hospital/normal-03.jpg", "3x4+II", 25, 10, None),
    ],
)
def test_real_pages(real_data, name, layout, speed, chest_gain, rate):
    read = digitize(real_data / "pages" / name)
    assert (read.layout, read.speed, read.chest_gain, read.record.leads) == (layout, speed, chest_gain, LEADS)
    assert not read.record.doubtful_leads
    assert measured(read.record).heart_rate == pytest.approx(rate or read.printed_heart_rate, abs=3)


def test_a_close_up_leaves_out_the_lead_before_its_names(real_data):
    read = digitize(real_data / "pages" / "hard" / "ecg00008.jpg")
    record = read.record
    assert read.layout == "2x1:V4,V5"
    assert measured(record).heart_rate == pytest.approx(75, abs=3)  # Its T waves are taller than its QRS.
    assert 2.2 < np.isfinite(record.select(["V4"])).sum() / record.rate < 2.8


@pytest.mark.parametrize(
    ("rate", "qrs", "qt", "is_doubted"),
    [(77, 182, 592, True), (40, 110, 700, True), (77, 160, 500, False), (60, 90, 590, False)],
)
def test_waves_that_are_all_too_long_cast_doubt_on_an_assumed_speed(
    simulated, monkeypatch, rate, qrs, qt, is_doubted
):
    found = SimpleNamespace(heart_rate=rate, qrs_ms=qrs, qt_ms=qt)
    monkeypatch.setattr("team_code.paper.digitize.measured", lambda record: found)
    read, _ = read_simulated(simulated, Design("1x1:V1", has_footer=False))
    assert bool(read.record.doubtful_leads) == is_doubted
