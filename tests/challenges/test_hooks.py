from dataclasses import replace

import pytest
from scipy.io import loadmat

import team_code
from team_code.records.outputs import Outputs
from team_code.records.writing import write_record
from team_code.signals.simulation import simulate_record


def test_the_hooks_answer_a_zero_padded_record_as_the_driver_does(quick_model, tmp_path):
    record, model = simulate_record("R", 5), team_code.load_model(quick_model)
    padded = record.signal.copy()
    padded[:, 3000:] = 0
    header = write_record(replace(record, signal=padded), tmp_path / "data")
    team_code.predict(model, header.parent, tmp_path / "out")
    _, expected = Outputs([tmp_path / "out" / "R.csv"]).arrange(model.class_set)
    *_, probabilities = team_code.run_model(
        model, header.read_text("utf-8"), loadmat(header.with_suffix(".mat"))["val"]
    )
    assert probabilities == pytest.approx(expected[0], abs=1e-5)
