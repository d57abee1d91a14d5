"""A model folder saved by a release opens whole in every later one, and answers as it did."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch

import team_code
from team_code.models.folder import save_model

FOLDERS = sorted(Path(__file__).parent.glob("*/models/*"))
TOLERANCE = 2e-4  # for another processor's rounding

each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parts[-3]}-{path.name}")


def expected(folder):
    return json.loads((folder.parents[1] / "answers.json").read_text("utf-8"))[folder.name]


def records(folder):
    return [team_code.read_record(path) for path in sorted(folder.parents[1].glob("records/*.hea"))]


def numbers(line):
    return np.array(line.split(","), float)


def test_the_folders_are_there_and_their_answers_depend_on_the_record():
    assert len(FOLDERS) >= 38
    for folder in FOLDERS:
        assert np.ptp(expected(folder)["probabilities"], axis=0).max() > 15 * TOLERANCE, folder.name


@each_folder
def test_it_opens_whole_and_answers_as_it_did(folder, tmp_path):
    model, saved = (
        team_code.load_model(folder, device="cpu"),
        json.loads((folder / "model.json").read_text("utf-8")),
    )
    assert model.classes == tuple(saved["class_set"]["classes"])
    assert (model.validation, model.training) == (saved["validation"], saved["training"])
    assert {name: getattr(model.method.options, name) for name in saved["options"]} == saved["options"]

    then = expected(folder)
    probabilities = model.probabilities(records(folder))
    assert probabilities == pytest.approx(np.array(then["probabilities"]), abs=TOLERANCE)
    assert model.decide(np.array(then["probabilities"])).tolist() == then["decisions"]

    assert team_code.predict(model, folder.parents[1] / "records", tmp_path) == []
    for name, lines in then["outputs"].items():
        now = (tmp_path / f"{name}.csv").read_text("utf-8").splitlines()
        assert now[:3] == lines[:3]
        assert numbers(now[3]) == pytest.approx(numbers(lines[3]), abs=TOLERANCE)


@each_folder
def test_saving_it_again_loses_nothing(folder, tmp_path):
    save_model(team_code.load_model(folder, device="cpu"), tmp_path / "copy")
    [before], [after] = folder.glob("*.safetensors"), (tmp_path / "copy").glob("*.safetensors")
    assert safetensors.torch.load_file(before).keys() <= safetensors.torch.load_file(after).keys()
    probabilities = team_code.load_model(tmp_path / "copy", device="cpu").probabilities(records(folder)[-1:])
    assert probabilities[0] == pytest.approx(expected(folder)["probabilities"][-1], abs=TOLERANCE)


def test_a_disease_can_be_added_to_it(cohort, tmp_path):
    from team_code.cli.app import app

    folder = next(path for path in FOLDERS if path.name == "cnn-dig")
    shutil.copytree(folder, tmp_path / "model")
    app(["add-class", str(cohort), str(tmp_path / "model"), "164889003"], standalone_mode=False)
    probabilities = team_code.load_model(tmp_path / "model", device="cpu").probabilities(records(folder))
    assert probabilities[:, :2] == pytest.approx(np.array(expected(folder)["probabilities"]), abs=TOLERANCE)
    assert probabilities[:, 2].all()
