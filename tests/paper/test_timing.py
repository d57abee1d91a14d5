import numpy as np
import pytest

from team_code.paper.digitizer.sheet import RATE, Trace
from team_code.paper.digitizer.timing import Stretch, place_columns_in_time

HALF = 5 * RATE
# Six intervals fill a column, so the pace holds across its border whichever seconds the next one shows.
FIRST_BEATS = np.array([0.41, 1.21, 2.07, 2.93, 3.74, 4.58])


def column_of(beat_seconds, column):
    wave = np.exp(-0.5 * ((np.arange(HALF) / RATE - beat_seconds[:, None]) / 0.012) ** 2).sum(axis=0)
    signal = np.full(2 * HALF, np.nan)
    signal[column * HALF :][:HALF] = 10 * wave
    trace = Trace("", 0, column, np.empty(0), np.empty(0), 0, 0, 0)
    return Stretch(trace, "", signal, 1.0, column * HALF)


def start_of_second_column(beat_seconds):
    block = [column_of(FIRST_BEATS, 0), column_of(beat_seconds, 1)]
    place_columns_in_time(block, [])
    return np.isfinite(block[1].signal).argmax()


def test_columns_whose_intervals_vary_alike_show_the_same_seconds():
    assert start_of_second_column(FIRST_BEATS) == 0


def test_columns_that_only_share_a_rate_follow_one_another():
    assert start_of_second_column(FIRST_BEATS + [0, 0.02, -0.01, -0.02, 0.01, 0]) == HALF


@pytest.mark.parametrize(("late", "moved"), [(0.03, 0), (0.08, 0.08)])
def test_a_column_is_not_moved_for_a_lag_that_its_leads_shapes_can_explain(late, moved):
    column, strip = column_of(FIRST_BEATS + late, 0), column_of(FIRST_BEATS, 0)
    peak = np.nanargmax(column.signal)
    place_columns_in_time([column], [strip])
    assert (peak - np.nanargmax(column.signal)) / RATE == pytest.approx(moved, abs=0.004)


def test_an_artefact_in_the_strip_does_not_move_the_column_above_it():
    seconds = np.arange(2 * HALF) / RATE
    beats = np.exp(-0.5 * ((seconds % 0.65 - 0.3) / 0.012) ** 2)
    artefact = 5 * np.exp(-0.5 * ((seconds - 7.75) / 0.012) ** 2)
    trace = [Trace("", 0, column, np.empty(0), np.empty(0), 0, 0, 0) for column in range(4)]
    block = [
        Stretch(trace[column], "", np.where(seconds // 2.5 == column, beats, np.nan), 1.0, column * 1250)
        for column in range(4)
    ]
    assert not place_columns_in_time(block, [Stretch(trace[0], "", beats + artefact, 1.0)])
    assert [np.isfinite(each.signal).argmax() for each in block] == [0, 1250, 2500, 3750]


@pytest.mark.parametrize(("late", "start"), [(0, 0), (-0.044, HALF)])
def test_a_steady_rhythm_shows_the_same_seconds_only_if_its_beats_coincide(late, start):
    beats = 0.4 + 0.826 * np.arange(6)  # Six intervals nearly fill a column.
    block = [column_of(beats, 0), column_of(beats + late, 1)]
    place_columns_in_time(block, [])
    assert np.isfinite(block[1].signal).argmax() == start


@pytest.mark.parametrize(("confidence", "is_moved"), [(1.0, True), (0.1, False)])
def test_only_a_trusted_strip_moves_a_column(confidence, is_moved):
    column, strip = column_of(FIRST_BEATS, 0), column_of(FIRST_BEATS, 1)
    strip.confidence = confidence
    assert place_columns_in_time([column], [strip]) == is_moved
    assert np.isfinite(column.signal).argmax() == HALF * is_moved


@pytest.mark.parametrize(("confidence", "start"), [(1.0, 0), (0.1, HALF)])
def test_only_a_trusted_strip_shows_that_steady_columns_are_the_same_seconds(confidence, start):
    beats = 0.4 + 0.826 * np.arange(6)
    block = [column_of(beats, 0), column_of(beats - 0.044, 1)]
    strip = column_of(beats, 0)  # It has no beats under the second column.
    strip.signal, strip.confidence = np.nan_to_num(strip.signal), confidence
    place_columns_in_time(block, [strip])
    assert np.isfinite(block[1].signal).argmax() == pytest.approx(start, abs=0.05 * RATE)
