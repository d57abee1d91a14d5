from dataclasses import replace

import numpy as np
import pytest

import team_code
from team_code.models.explain import explain, hide
from team_code.records.folders import find_records
from team_code.signals.simulation import simulate_record

PVC = "427172004"


@pytest.fixture(scope="module")
def shipped():
    return team_code.load_model()


def test_hiding_the_marked_parts_lowers_the_probability_more_than_hiding_random_ones(shipped, real_slice):
    random, marked, others = np.random.default_rng(1), [], []
    abnormal = [entry for entry in find_records(real_slice / "test") if len(entry.read_labels()) > 2]
    for entry in abnormal[::10][:3]:
        record = entry.read()
        likely = [each.code for each in team_code.classify(record, shipped).classes if each.probability > 0.5]
        for why in explain(shipped, record, likely):
            cells, column = why.strength > 0, shipped.classes.index(why.code)
            # Among the leads that the network reads, or chance would be too easy to beat.
            read, shuffled = [0, 1, *range(6, 12)], np.zeros((8, *cells.shape), bool)
            for trial in shuffled:
                trial[read] = random.permutation(np.arange(64) < cells.sum()).reshape(8, 8)
            chances = shipped.probabilities([hide(why.excerpt, each) for each in (cells, *shuffled)])[
                :, column
            ]
            marked.append(why.before - chances[0])
            others.append(why.before - chances[1:].mean())
    assert len(marked) >= 5
    assert np.mean(marked) > np.mean(others) + 0.1
    assert np.mean(np.greater(marked, others)) >= 0.8


def test_a_long_record_is_explained_where_the_finding_is(shipped):
    simulated = (simulate_record("R", seed) for seed in range(200))
    normal = next(each for each in simulated if each.labels == ("426783006",))
    ectopic = next(each for each in simulated if PVC in each.labels)
    record = replace(normal, signal=np.hstack([normal.signal] * 4 + [ectopic.signal]))
    [why] = explain(shipped, record, [PVC])
    assert 40 < why.strongest_moment()[1] <= 50
