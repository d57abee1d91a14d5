"""Programs that call the inner steps of release 0.1.0 one by one, as its own source did."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from team_code.errors import InputError
from team_code.methods.fusion.network import Member
from team_code.paper.arrangement import Naming, arrange
from team_code.paper.checks import mismatch
from team_code.paper.digitize import Overrides, check_order, choose_scale, length_doubts, read_page
from team_code.paper.drawing import draw_page
from team_code.paper.grid import straighten
from team_code.paper.legends import Pulse, find_names, find_pulses, measure_pulse
from team_code.paper.segmenter import find_marks
from team_code.paper.tracing import common_extent, find_rows
from team_code.paper.transcript import Transcript
from team_code.records.columns import parse_columns, parse_plain, rate_from_times
from team_code.records.record import LEADS
from team_code.signals.beats import qrs_centres
from team_code.signals.envelope import live_samples
from team_code.signals.filters import resample
from team_code.signals.measurements import FEATURES, measure
from team_code.signals.median_beat import overlay_beats
from team_code.signals.rhythm import measure_atria, measure_ectopy, measure_timing, rr_intervals
from team_code.signals.waves import measure_waves
from tests.paper.conftest import simulated

__all__ = ["simulated"]  # a fixture


@pytest.fixture
def segmented(simulated):
    page, shown = straighten(draw_page(simulated, size=(675, 1450)).image)
    return page, shown, find_marks(page)


def assert_near(signals, record):
    """Within 0.08 mV of the true leads, wherever a quarter of each or more was read."""
    errors = np.asarray(signals) - record.signal
    assert np.isfinite(errors).sum(axis=1).min() > 1200
    assert np.nanstd(errors, axis=1).max() < 0.08


def test_a_page_is_read_step_by_step(segmented, simulated):
    _, shown, marks = segmented
    rows = find_rows(marks)
    pulses = find_pulses(marks, [row.level for row in rows], common_extent(rows))
    place = arrange(rows, find_names(marks), pulses, None)
    assert (len(pulses), place.naming.columns) == (4, 4)
    assert measure_pulse(marks.pulse) == pytest.approx((10, 5), abs=0.5)
    assert choose_scale(pulses, len(rows), Overrides()) == (25, 10, [], 1)

    transcript = Transcript(marks, rows, place, 25, 10)
    laws_holding = transcript.check_limb_leads()
    transcript.add_strips(None)
    transcript.check_edges(shown)
    assert (laws_holding, transcript.strips, transcript.warnings) == (2, ["II"], [])
    assert check_order(place.naming, laws_holding) == length_doubts(place, 25) == []
    assert length_doubts(place, 50) == ["The rows last 5.0 s, not 10; the rest is missing."]
    assert_near([transcript.signals[lead] for lead in LEADS], simulated)


def test_a_segmented_page_is_read_by_the_names_that_are_given(segmented, simulated):
    names = find_names(segmented[2])
    read = read_page(*segmented, names, "page", Overrides())
    assert (read.layout, read.record.name) == ("3x4+II", "page")
    assert_near(read.record.signal, simulated)

    swaps = {"V1": "V4", "V4": "V1", "V2": "V5", "V5": "V2", "V3": "V6", "V6": "V3"}
    names = [replace(name, text=swaps.get(name.text, name.text)) for name in names]
    swapped = read_page(*segmented, names, "page", Overrides()).record
    np.testing.assert_allclose(swapped.signal[6], read.record.signal[9], atol=1e-3)


def test_a_page_that_nothing_bears_out_is_refused():
    with pytest.raises(InputError, match="neither its names nor its signals"):
        check_order(Naming(4), 0)


@pytest.mark.parametrize(("height", "width", "expected"), [(5, 5, (25, 5)), (10, 10, (50, 10))])
def test_the_pulses_choose_the_scale(height, width, expected):
    speed, gain, doubts, _ = choose_scale([Pulse(height, width, 0)] * 4, 4, Overrides())
    assert (speed, gain) == expected and len(doubts) == 1


def test_a_mismatch_takes_millivolts():
    wave = 0.2 * np.sin(np.arange(1000) / 8)
    assert mismatch([wave, -wave / 2], 500) == pytest.approx(0.5)


def test_columns_are_parsed_from_rows_or_lines():
    rows = [(2, ["0", "0,5", ""]), (3, ["1", "-1,25", "2"])]
    np.testing.assert_array_equal(parse_columns(Path("a.csv"), rows, [1, 2]), [[0.5, np.nan], [-1.25, 2]])
    with pytest.raises(InputError, match=r"a\.csv, line 7, column 2: expected a number"):
        parse_columns(Path("a.csv"), [(7, ["0", "x"])], [1])
    assert parse_plain(["0;0,5", "2;-1,25"], ";", 2, [1]).tolist() == [[0, 0.5], [2, -1.25]]
    assert parse_plain(["0;x"], ";", 2, [1]) is None
    assert rate_from_times("time (ms)", ["0", "2", "4"]) == 500


def test_a_member_runs_without_a_median_beat():
    member = Member(6, 3).eval()
    rows, others = torch.randn(2, 16, 1, 256), (torch.randn(2, len(FEATURES)), torch.randn(2, 4))
    assert member(rows, *others).shape == (2, 3)
    assert torch.equal(member(rows, *others), member.head(member.shapes(rows), *others))


def test_the_steps_for_one_record_add_up_to_measure(simulated):
    signal = resample(simulated.signal, simulated.rate, 100)
    signal[2:6] = np.nan
    live = live_samples(signal)
    beats = overlay_beats(signal, qrs_centres(signal, live))
    intervals = rr_intervals(beats, live.any(0))
    values = measure_timing(intervals)
    rr_ms = 60_000 / values["heart_rate"]
    values |= measure_waves(beats.median, rr_ms) | measure_atria(beats, rr_ms)
    values |= measure_ectopy(beats, intervals, True)
    assert values["p_consistency"] > 0.5
    np.testing.assert_allclose([values[name] for name in FEATURES], measure(signal, 100).vector(), 1e-5)
    assert measure_timing(intervals[:0]) == measure_waves(beats.median * np.nan, rr_ms) == {}
    assert set(measure_timing(intervals[:1])) == {"heart_rate", "rr_median_ms"}
