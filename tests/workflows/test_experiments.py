"""What a run leaves for an experiment: its history, its predictions, its split and its cache."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import team_code
from team_code.errors import InputError
from team_code.learning.history import HistoryLog
from team_code.learning.loop import TrainingLoop
from team_code.models.predictions import Predictions, trained_on
from team_code.records.writing import write_record
from team_code.running import cache_sharing
from team_code.scoring.metrics import score

SMALL = {"epochs": 3, "width": 2, "rate": 20, "validation_share": 0.3}


def train(data, folder, method="resnet34", options=None, **flags):
    return team_code.train(data, folder, method=method, options=SMALL | (options or {}), **flags)


def history(folder):
    return list(csv.DictReader((folder / "history.csv").read_text("utf-8").splitlines()))


def predictions(model):
    return Predictions.from_csv(model.tables["validation"], model.classes)


def test_each_epoch_is_written_as_it_ends_and_a_resumed_run_keeps_them(cohort, tmp_path, monkeypatch):
    folder, close = tmp_path / "model", TrainingLoop.close_epoch

    def interrupt(loop, epoch, loss):
        if epoch == 2:
            raise KeyboardInterrupt
        close(loop, epoch, loss)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TrainingLoop, "close_epoch", interrupt)
        train(cohort, folder, cache=tmp_path / "cache")
    first = history(folder)
    assert [row["epoch"] for row in first] == ["1", "2"] and all(first[0].values())
    monkeypatch.setattr(
        TrainingLoop,
        "close_epoch",
        lambda loop, epoch, loss: close(loop, epoch, loss) if epoch == 2 else pytest.fail("it began again"),
    )
    model = train(cohort, folder, cache=tmp_path / "cache")
    assert history(folder)[:2] == first
    losses = [row["validation_loss"] for row in model.training["history"]["network"]]
    assert [float(row["validation_loss"]) for row in history(folder)] == losses
    events = EventAccumulator(str(folder / "tensorboard")).Reload().Scalars("validation_loss/network")
    assert [each.value for each in events] == pytest.approx(losses) and len(losses) == 3
    assert model.training["cut_short"] == []


def test_a_users_own_history_file_is_not_replaced(tmp_path):
    (tmp_path / "history.csv").write_text("patient,history\n")
    with pytest.raises(InputError, match="would replace it"):
        HistoryLog(tmp_path)


def test_the_saved_predictions_are_the_models_own(cohort, quick_model):
    model = team_code.load_model(quick_model)
    kept = predictions(model)
    records = [team_code.read_record(cohort / f"{name}.hea") for name in kept.names]
    assert kept.probabilities == pytest.approx(model.probabilities(records), abs=1e-4)
    assert kept.truth.tolist() == [model.class_set.encode(each.labels).tolist() for each in records]
    scores = score(kept.truth, kept.labels, kept.probabilities, model.class_set)
    assert scores.challenge_metric == pytest.approx(model.validation["challenge_metric"])
    training = trained_on(model.tables["training"])
    assert len(training) + len(records) == 40 and training.isdisjoint(kept.fingerprints)


def test_a_model_predicts_without_its_tables(quick_model, tmp_path):
    folder = shutil.copytree(quick_model, tmp_path / "model")
    next(folder.glob("training-*.csv")).unlink()
    next(folder.glob("validation-*.csv")).write_text("edited")
    assert team_code.load_model(folder).tables == {}


def test_any_name_survives_the_table():
    names, values = np.array(['a,"b"', "line\nbreak", "张三"]), np.array([[0.25], [1e-9], [1.0]])
    saved = Predictions(names, names, names, values > 0.5, values, values > 0.1, values / 2, values > 0.1)
    read = Predictions.from_csv(saved.to_csv(["x,y"]), ["x,y"])
    assert all(np.array_equal(value, vars(read)[name]) for name, value in vars(saved).items())


def test_the_split_depends_on_its_own_seed_alone(own_cohort, tmp_path):
    """Even where one method skips records that another can use."""
    for number, path in enumerate(sorted(own_cohort.glob("*.hea"))[:3]):
        record = team_code.read_record(path)
        write_record(replace(record, name=f"flat{number}", signal=0 * record.signal), own_cohort)

    def held_out(name, **flags):
        model = train(own_cohort, tmp_path / name, **flags)
        return {each for each in predictions(model).names if not each.startswith("flat")}, model.training[
            "skipped"
        ]

    usual, skipped = held_out("a")
    assert skipped == 0 and held_out("b", seed=1, options={"missing_leads": True}) == (usual, 3)
    assert held_out("c", split_seed=1)[0] != usual


def test_runs_share_a_cache_only_if_they_prepare_alike(own_cohort, tmp_path, monkeypatch):
    fills, fill = [], cache_sharing.fill_cache
    monkeypatch.setattr(cache_sharing, "fill_cache", lambda *arguments: fills.append(1) or fill(*arguments))

    def prepares(**flags):
        before = len(fills)
        train(
            own_cohort,
            tmp_path / "model",
            cache=tmp_path / "cache",
            **flags | {"options": flags.get("options", {}) | {"epochs": 1}},
        )
        return len(fills) > before

    assert prepares()
    assert not prepares(
        method="lead-resnet", seed=3, classes="cpsc9", options={"learning_rate": 0.1, "augment": True}
    )
    assert prepares(options={"rate": 25}) and prepares(options={"band_pass": True}) and not prepares()
    record = team_code.read_record(min(own_cohort.glob("*.hea")))
    write_record(replace(record, signal=-record.signal), own_cohort)
    assert prepares()


def test_a_cache_that_was_cut_short_is_not_shared_and_the_model_says_so(cohort, tmp_path):
    for copy in range(6):
        shutil.copytree(cohort, tmp_path / "data" / str(copy))
    train(tmp_path / "data", tmp_path / "model", cache=tmp_path / "cache", time_limit=1e-5)
    assert not list((tmp_path / "cache").glob("*.h5"))
    notes = json.loads((tmp_path / "model/model.json").read_text("utf-8"))["training"]["cut_short"]
    assert "of 240 records were prepared" in notes[0] and "of its 3 epochs" in notes[1]
