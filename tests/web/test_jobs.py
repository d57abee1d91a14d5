import pickle
from pathlib import Path

import pytest

import team_code
from team_code.errors import InputError
from team_code.records.units import NO_OPTIONS
from team_code.web import jobs
from team_code.web.answers import Answer, in_page_words
from team_code.web.tasks import Given, Task
from team_code.web.worker import attempt

PIXEL_MODEL = Path(__file__).parents[1] / "released/0.1.0/models/strip-resnet"


def test_a_model_that_reads_pixels_shows_the_picture_and_no_trace(sheets):
    model, task = (
        team_code.load_model(PIXEL_MODEL),
        Task("chest.png", (sheets / "chest.png",), sheets, Given()),
    )
    [answer] = jobs.read(model, task, with_view=True)
    assert answer.view["trace"] is None and len(answer.view["pages"]["originals"]) == 1
    assert b"The page as it was read" in jobs.download(model, task, "report")
    with pytest.raises(InputError, match="gives no signal"):
        jobs.download(model, task, "wfdb")


def test_the_page_speaks_of_fields_and_not_of_flags():
    with pytest.raises(InputError) as raised:
        NO_OPTIONS.per_millivolt("a.csv")
    assert in_page_words(str(raised.value)).endswith("Give the unit, as in mV or uV.")
    assert in_page_words("Set --chest-gain if that is wrong.") == "Set the chest gain field if that is wrong."


def test_an_error_brings_its_flags_from_the_worker_whatever_its_words(tmp_path):
    path = tmp_path / "0" / "a --gain.csv"

    def refuse():
        raise InputError("is too fast.", origin=path, flags=["rate"])

    answer = Answer.failed(
        Task(path.name, (path,), tmp_path, Given()), pickle.loads(pickle.dumps(attempt(refuse)))
    )
    assert (answer.error, answer.asks()) == ("a --gain.csv: is too fast.", ["rate"])
