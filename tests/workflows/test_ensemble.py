import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import team_code
from team_code.cli.app import app
from team_code.errors import InputError
from team_code.learning.stacking import Stack, fit_stack, log_losses, sigmoid, useful_members
from team_code.models.predictions import Predictions
from team_code.workflows import ensemble as workflow
from team_code.workflows.simulate import simulate

NET = f"{Path(__file__).parents[2]}/examples/net.py:Net"
SPLIT = {"validation_share": 0.4}
MEMBERS = {
    "fusion": {"options": SPLIT | {"epochs": 8, "members": 1, "width": 6}},
    "own": {"method": NET, "options": SPLIT | {"epochs": 4, "width": 8}},
    "forest": {"method": "random-forest", "options": SPLIT | {"trees": 4}},
    "resplit": {"method": "random-forest", "options": SPLIT | {"trees": 4}, "split_seed": 1},
    "cpsc": {"method": "random-forest", "options": {"trees": 4}, "classes": "cpsc9"},
}


@pytest.fixture(scope="module")
def members(cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("members")
    for name, flags in MEMBERS.items():
        team_code.train(cohort, folder / name, **flags)
    return folder


@pytest.fixture
def twelvelead(members, monkeypatch):
    monkeypatch.chdir(members)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def simulated_members(records=1500, classes=6):
    """Two members that each see half of the evidence, one of them overconfident, and one that sees none."""
    random = np.random.default_rng(0)
    first, second, noise = 1.5 * random.standard_normal((3, records, classes))
    truth = random.random((records, classes)) < sigmoid(first + second - 2)
    return truth, sigmoid(np.array([first - 2, 3 * second, noise])), np.ones((3, classes), bool)


def test_the_weights_recover_the_true_ones():
    truth, probabilities, learnt = simulated_members()
    stack = fit_stack(truth, probabilities, learnt, np.ones_like(truth))
    assert stack.weights == pytest.approx([1, 1 / 3, 0], abs=0.06)
    joined = stack.estimates(probabilities, probabilities, learnt)[0]
    assert log_losses(truth, joined).sum() < 0.8 * log_losses(truth, probabilities.mean(axis=0)).sum()


def test_a_member_that_adds_nothing_is_left_out():
    truth, probabilities, learnt = simulated_members()
    assert useful_members(truth, probabilities, learnt, np.ones_like(truth)) == [0, 1]
    assert useful_members(truth, probabilities[[2, 0]], learnt[:2], np.ones_like(truth)) == [1]


def test_a_finding_that_a_source_would_not_label_stays_likely():
    """The first member has the label mask. The second learnt only that this source never uses the code."""
    findings, coded = np.array([[[0.9]], [[0.01]]]), np.array([[[0.01]], [[0.01]]])
    shown, labelled = Stack(np.array([0.5, 0.5]), np.zeros(1)).estimates(
        findings, coded, np.ones((2, 1), bool)
    )
    assert (shown.item(), labelled.item()) == pytest.approx((0.9, 0.01))


def test_a_class_that_one_member_never_learnt_is_left_to_the_others():
    probabilities = np.array([[[0.8]], [[0.0]]])
    stack = Stack(np.array([0.5, 0.5]), np.zeros(1))
    assert stack.estimates(probabilities, probabilities, np.array([[True], [False]]))[0] == pytest.approx(0.8)


def test_any_methods_become_one_ordinary_folder(twelvelead, cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(workflow, "useful_members", lambda *_: [0, 1, 2])  # So few records could not show it.
    twelvelead("ensemble", "fusion", "own", "forest", tmp_path / "all", "--method", NET)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="needs the code net.py:Net"):
        team_code.load_model("all")
    model, record = team_code.load_model("all", method=NET), team_code.read_record(min(cohort.glob("*.hea")))
    prepared = [member.estimates([member.method.prepare(record)]) for member in model.method.members]
    learnt = np.array([member.learnt() for member in model.method.members])
    expected = Stack.from_json(model.method.facts).estimates(*np.swapaxes(prepared, 0, 1), learnt)[0]
    assert model.probabilities([record]) == pytest.approx(expected) and expected.max() > 0.1
    assert team_code.predict("all", cohort, "out", method=NET) == []
    assert team_code.evaluate(cohort, "out").auroc > 0.7
    assert team_code.classify(record, model).summary
    assert len(Predictions.from_csv(model.tables["validation"], model.classes).names) == 15


def test_a_lone_member_answers_as_it_does_alone(twelvelead, cohort, tmp_path):
    copy = shutil.copytree("forest", tmp_path / "copy")
    assert "left out" in twelvelead("ensemble", "forest", copy, tmp_path / "both")
    for name in ("copy", "both"):
        team_code.predict(tmp_path / name, cohort, tmp_path / f"{name}.out")
    for path in (tmp_path / "copy.out").iterdir():
        assert path.read_bytes() == (tmp_path / "both.out" / path.name).read_bytes()
    assert "within noise" in twelvelead("compare", "forest", tmp_path / "both")
    twelvelead("ensemble", tmp_path / "both", "fusion", tmp_path / "nested")
    assert team_code.predict(tmp_path / "nested", cohort, tmp_path / "out") == []


def test_it_never_fits_on_a_members_training_records(twelvelead, cohort, tmp_path):
    with pytest.raises(InputError, match=r"forest: trained on \d+ of the other members' validation records"):
        twelvelead("ensemble", "forest", "resplit", tmp_path / "both")
    (tmp_path / "renamed").mkdir()
    team_code.convert(cohort, tmp_path / "renamed")
    with pytest.raises(InputError, match="forest: trained on 25 of the records in"):
        twelvelead("ensemble", "forest", "resplit", tmp_path / "both", "--data", tmp_path / "renamed")
    simulate(tmp_path / "others", records=12, seed=9)
    released = Path(__file__).parents[1] / "released/0.2.0/models/fusion"
    assert "Saved ensemble" in twelvelead(
        "ensemble", "resplit", released, tmp_path / "both", "--data", tmp_path / "others"
    )
    with pytest.raises(InputError, match="has no validation predictions"):
        twelvelead("ensemble", "forest", released, tmp_path / "both")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("forest cpsc new", "same --classes"),
        ("forest new", "two or more"),
        ("forest own fusion", "holds a trained model"),
    ],
)
def test_a_mistake_changes_nothing(twelvelead, words, message):
    before = Path("fusion/model.json").read_bytes()
    with pytest.raises(InputError, match=message):
        twelvelead("ensemble", *words.split())
    assert Path("fusion/model.json").read_bytes() == before and not Path("new").exists()
