"""What a Record puts right, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

from team_code.errors import InputError
from team_code.records.reader import read_record
from team_code.records.record import LEADS, Record
from team_code.records.writing import write_record

SIGNAL = np.random.default_rng(0).normal(0, 0.2, (12, 1000)).astype(np.float32)


def record(**fields):
    return Record(**{"name": "R", "signal": SIGNAL, "leads": LEADS, "rate": 500} | fields)


@pytest.mark.parametrize(
    ("field", "given", "kept"),
    [
        ("sex", "F", "female"),
        ("sex", " Male", "male"),
        ("sex", "Unknown", None),
        ("sex", float("nan"), None),
        ("sex", pd.NA, None),
        ("age", float("nan"), None),
        ("age", -1, None),
        ("age", 0, 0),
        ("age", "59", 59),
        ("rate", np.int64(250), 250),
        ("leads", list(LEADS), LEADS),
        ("leads", np.array(LEADS), LEADS),
        ("labels", "164889003", ("164889003",)),
        ("labels", None, ()),
    ],
)
def test_what_can_mean_only_one_thing_is_put_right(field, given, kept):
    assert getattr(record(**{field: given}), field) == kept


@pytest.mark.parametrize("given", [SIGNAL.T, SIGNAL.tolist(), pd.DataFrame(SIGNAL.T)])
def test_a_signal_in_another_form_is_written_as_the_same_ecg(given, tmp_path):
    read = read_record(write_record(record(signal=given), tmp_path))
    np.testing.assert_allclose(read.signal, SIGNAL, atol=6e-4)


def test_one_lead_needs_no_matrix():
    one = record(signal=SIGNAL[1], leads="II")
    assert (one.leads, one.signal.shape, one.seconds) == (("II",), (1, 1000), 2)


@pytest.mark.parametrize("signal", [SIGNAL, SIGNAL.astype(np.float64), SIGNAL[:, :12]])
def test_a_signal_that_fits_is_not_copied(signal):
    assert record(signal=signal).signal is signal


@pytest.mark.parametrize(
    ("field", "given", "message"),
    [
        ("rate", 0, "rate=0 .* above 0"),
        ("rate", float("nan"), "rate=nan"),
        ("rate", None, "rate=None"),
        ("sex", 1, 'sex=1 .* "female", "male", or None'),
        ("sex", "femal", "sex='femal'"),
        ("age", "old", "age='old' .* years"),
        ("leads", 12, "leads=12"),
        ("signal", SIGNAL[:8], r"shaped \(8, 1000\), and `leads` names 12"),
        ("signal", SIGNAL[None], r"shaped \(1, 12, 1000\)"),
        ("signal", [[1, 2], [3]], "not a matrix of numbers"),
    ],
)
def test_an_error_names_the_value_and_what_is_allowed(field, given, message):
    with pytest.raises(InputError, match=f"^R: .*{message}"):
        record(**{field: given})
