"""Every time in a reading counts from the record's first sample, whatever is left out."""

import numpy as np
import pytest

import team_code
from team_code.records.labels import findings as f
from team_code.records.record import LEADS, Record
from team_code.reports.figures import STRIP_MM_PER_SECOND
from team_code.reports.record import report_values
from tests.clinical.drawing import RATE, drawn, every

USUAL = drawn()
PVC_SECONDS = 6.4
SLACK_SECONDS = 0.08  # A beat is marked somewhere within its QRS.
WITH_PVC = drawn(np.delete(every(0.8, 0.3), 8)) + 1.5 * drawn(
    [PVC_SECONDS - 0.08], p=[-1], qrs=0.16, qt=0.4, axis=-100, t=-0.5, chest=[1, 1, -1, -1, -1, -1], seed=1
)
WITH_PAUSE = drawn(np.delete(every(0.8, 0.3), np.s_[4:8]))  # No beat from 2.75 to 6.75 s.


def filled(seconds, value):
    return np.full((len(LEADS), seconds * RATE), value, np.float32)


STARTS = {
    "missing, then flat": [filled(2, np.nan), filled(3, 0)],
    "flat, then missing": [filled(3, 0), filled(2, np.nan)],
    "flat at two levels": [filled(2, 0), filled(3, 1)],
    "flat on both sides of a gap": [filled(2, 0), filled(1, np.nan), filled(2, 0)],
    "flat": [filled(5, 0)],
    "missing": [filled(5, np.nan)],
}
after_five_seconds = pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)


@pytest.fixture(scope="module")
def model():
    return team_code.load_model()


def read(model, *signals):
    return team_code.classify(Record("R", np.hstack(signals), LEADS, RATE), model)


def finding(result, code):
    return next(each for each in result.diagnoses + result.possible if each.code == code)


@after_five_seconds
def test_a_premature_beat(model, start):
    result = read(model, *start, WITH_PVC, filled(4, 0))
    found = finding(result, f.PVC)
    assert found.evidence == "1 early wide beat, at 11.4 s"
    np.testing.assert_allclose(found.times, [(11.1, 11.7)], atol=SLACK_SECONDS)


@after_five_seconds
def test_a_pause(model, start):
    found = finding(read(model, *start, WITH_PAUSE), f.PAUSE)
    assert found.evidence == "no beat for 4.0 s from 0:08"
    np.testing.assert_allclose(found.times, [(7.75, 11.75)], atol=SLACK_SECONDS)


def test_what_the_report_marks(model):
    result = read(model, *STARTS["missing, then flat"], WITH_PVC)
    assert result.warnings[0].startswith("flat stretch: 2.0 to 5.0 s")
    assert (result.strip.start, result.measured_span) == (5, "0:05 to 0:15")
    values = report_values(result, model)
    strip = values["pointers"][f.PVC]["strip"]
    assert (values["paper_start"], strip.caption) == (5, "from 5.0 s")
    assert np.mean(strip.shaded) / STRIP_MM_PER_SECOND == pytest.approx(PVC_SECONDS, abs=SLACK_SECONDS)


def test_a_long_record_with_several_stretches_left_out(model):
    noise = np.random.default_rng(0).normal(0, 1, USUAL.shape).astype(np.float32)
    start = STARTS["missing, then flat"]
    result = read(model, *start, USUAL, filled(10, 0), USUAL + noise, WITH_PVC, WITH_PAUSE, filled(3, 0))
    assert "2.0 to 5.0 s, 15.0 to 25.0 s, 55.0 to 58.0 s" in result.warnings[0]
    assert "too poor to read from 0:25 to 0:35" in result.warnings[-1]
    assert finding(result, f.PVC).evidence == "1 early beat, first at 0:41"
    np.testing.assert_allclose(finding(result, f.PVC).times, [(41.1, 41.7)], atol=SLACK_SECONDS)
    np.testing.assert_allclose(finding(result, f.PAUSE).times, [(47.75, 51.75)], atol=SLACK_SECONDS)
