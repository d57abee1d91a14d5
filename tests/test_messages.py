"""Warnings, errors and evidence are data: they behave as their text, and no decision depends on it."""

import ast
import copy
import json
import pickle
import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import team_code
from team_code.clinical import criterion
from team_code.errors import DeviceError, InputError
from team_code.interpretation import evidence
from team_code.interpretation.diagnosis import by_criterion
from team_code.interpretation.episodes import join_strips
from team_code.interpretation.findings import Strip
from team_code.messages import Message, as_message, code_of, warning_of
from team_code.paper.digitizer import pixels
from team_code.paper.digitizer.scale import Overrides
from team_code.records.labels import findings as f
from team_code.records.reader import ReadOptions, read_record
from team_code.records.record import LEADS, Record
from team_code.records.writing import write_record
from team_code.web.answers import FLAG, Answer
from team_code.web.tasks import Given, Task
from team_code.workflows.check import check_folder
from tests.clinical.drawing import RATE, drawn
from tests.interpretation.test_findings import ANTERIOR, INFERIOR, analysis_of, read

WARNING = warning_of("assumed_rate", "500 Hz; --rate gives another", flags=["rate"])
TASK = Task("a.csv", (Path("/upload/0/a.csv"),), Path("/upload"), Given())
each_way_to_copy = pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)


@pytest.fixture
def reword(monkeypatch):
    """Once it is called, every message is written backwards."""

    def start():
        create = Message.__new__

        def backwards(cls, text, code="", *, detail="", **data):
            return create(cls, text[::-1], code, detail=detail or text, **data)

        monkeypatch.setattr(Message, "__new__", backwards)
        monkeypatch.setattr(evidence, "UNMEASURED", evidence.UNMEASURED.reworded(evidence.UNMEASURED))

    return start


def test_a_message_prints_compares_and_is_saved_as_its_text():
    text = "assumed rate: 500 Hz; --rate gives another"
    assert text == WARNING and {text: 1}[WARNING] and f"{WARNING}" == text
    assert (repr(WARNING), json.dumps(WARNING)) == (repr(text), json.dumps(text))


@each_way_to_copy
def test_a_message_keeps_its_data(copied):
    record = copied(replace(Record("R", drawn(), LEADS, RATE, warnings=(WARNING,)), name="S"))
    for warning in copied(WARNING), record.warnings[0], asdict(record)["warnings"][0]:
        assert warning == WARNING and vars(warning) == vars(WARNING)


@each_way_to_copy
def test_an_error_keeps_its_data_when_it_is_given_its_file(copied):
    error = copied(DeviceError("is odd.", code="odd", flags=["rate"]).about(Path("a.pdf"), "not read"))
    assert type(error) is DeviceError and error.args == (str(error),) == ("a.pdf: not read: is odd.",)
    expected = {"code": "odd", "detail": "not read: is odd.", "origin": "a.pdf", "flags": ("rate",)}
    assert vars(error.message) == expected


@pytest.mark.parametrize("arguments", [(), ("a: b",), ("a", 2)])
def test_an_error_without_data_is_as_any_exception(arguments):
    error = InputError(*arguments)
    assert (error.args, error.message, error.message.code) == (arguments, str(Exception(*arguments)), "")


def test_a_warning_has_its_data_again_when_it_is_read_from_a_header(tmp_path):
    record = Record("R", drawn(), LEADS, RATE, labels=(f.PVC,), warnings=(WARNING, "It was cold."))
    saved, plain = map(as_message, read_record(write_record(record, tmp_path)).warnings)
    assert vars(saved) == vars(WARNING) and (plain.code, plain.flags) == ("", ())
    assert check_folder(tmp_path).problems == {
        "assumed rate": ["R: 500 Hz; --rate gives another"],
        "warnings": ["R: It was cold."],
    }


def test_json_holds_plain_strings():
    item = replace(read(chances={f.LVH: 0.9, f.ISCHAEMIA: 0.9}), warnings=(WARNING,)).to_json()
    assert {type(text) for text in (*item["warnings"], *(d["evidence"] for d in item["diagnoses"]))} == {str}


def test_rewording_changes_no_finding(reword):
    def decisions():
        results = [
            read(ecg, {f.INFARCTION: 0.6, wall: 0.6, f.ST_DEPRESSION: 0.8})
            for ecg in ("usual", "ST elevation")
            for wall in (ANTERIOR, INFERIOR)
        ]
        return [[(each.code, each.label, each.leads) for each in r.diagnoses + r.possible] for r in results]

    before = decisions()
    reword()
    assert decisions() == before


def bigeminy_in_two_strips(words):
    found = by_criterion(f.BIGEMINY, words, stated=False, times=((1, 2),))
    strips = [Strip({f.BIGEMINY: found}, analysis_of("usual"), start, 10) for start in (0, 10)]
    return join_strips(strips)[0][f.BIGEMINY].evidence


def test_rewording_leaves_an_episode_unconfirmed(reword):
    reword()
    assert code_of(bigeminy_in_two_strips(criterion.unconfirmed("2 beats", "3"))) == criterion.UNCONFIRMED
    assert not code_of(bigeminy_in_two_strips("3 beats"))


def test_evidence_in_plain_text_means_what_it_did():
    words = "not confirmed: 2 beats (criterion: 3)"
    assert bigeminy_in_two_strips(words) == "not confirmed: 2 early beats, first at 0:02"
    assert criterion.measured_part(words) == "2 beats"
    assert evidence.is_unmeasured(by_criterion(f.LVH, "pattern recognised by the network"))


def test_rewording_changes_nothing_that_check_finds(reword, tmp_path):
    for name in "AB":
        write_record(Record(name, 0 * drawn(), LEADS, RATE, labels=(f.PVC,)), tmp_path)
    reword()
    assert check_folder(tmp_path).problems == {
        "no signal": [f"{name}: every lead is flat or empty" for name in "AB"]  # And they are no duplicates.
    }


def test_rewording_changes_no_refusal_of_a_page(monkeypatch):
    def refuse(*_):
        raise InputError("nothing there", code=pixels.NO_TRACE.code)

    monkeypatch.setattr(pixels, "read_upright", refuse)
    image = np.full((300, 600, 3), 255, np.uint8)
    image[100:103] = 0
    with pytest.raises(InputError, match="no ECG grid or trace"):
        pixels.read_without_grid(image, Overrides())


def test_rewording_changes_no_field_that_the_page_asks_for(reword):
    reword()
    with pytest.raises(InputError) as raised:
        ReadOptions().rate_for("a --gain.csv")
    warnings = ReadOptions(unit="uV").overruled(RATE, ["mV"])
    assert Answer(TASK, raised.value.message, {"warnings": warnings}).asks() == ["rate", "unit"]


def test_the_page_finds_the_fields_in_plain_text():
    reading = {"warnings": ["unnamed leads: taken to be in the standard order"]}
    assert Answer(TASK, "Set --chest-gain, or use --table.", reading).asks() == ["chest_gain", "leads"]


def reader_modules():
    package = Path(team_code.__file__).parent
    for path in (*package.glob("records/**/*.py"), *package.glob("paper/**/*.py")):
        yield path, ast.parse(path.read_text("utf-8"))


def test_every_flag_that_a_reader_names_is_among_its_data():
    statements = [
        (path, ast.unparse(node))
        for path, module in reader_modules()
        for node in ast.walk(module)
        if isinstance(node, ast.Raise | ast.Return | ast.Expr)
        and not isinstance(getattr(node, "value", 0), ast.Constant)
    ]
    named = [(path, source, match[2]) for path, source in statements for match in FLAG.finditer(source)]
    assert len(named) > 30
    assert [(path, source) for path, source, flag in named if repr(flag) not in source] == []


def test_every_error_of_a_reader_gives_its_file_as_data():
    for path, module in reader_modules():
        assert not re.findall(r"""InputError\(f['"]\{[^}]+\}(?:, line [^:]*)?: .*""", ast.unparse(module)), (
            path
        )
