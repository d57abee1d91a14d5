import subprocess
import sys
from pathlib import Path

import optuna
import pytest

import team_code
from team_code.errors import InputError
from team_code.learning.loop import TrainingLoop
from team_code.learning.search_space import Range, search_space
from team_code.methods.registry import METHODS, method_type
from team_code.models.settings import Settings
from team_code.running.study import Pruner, Study
from team_code.workflows.tune import tune

SETTINGS = Settings(method="resnet34", options={"epochs": 2, "width": 2, "rate": 20, "validation_share": 0.3})
SEARCH = {"learning_rate": "1e-3:1e-1:log", "kernel": "3,5"}


def test_it_ends_with_the_best_model_and_goes_on_from_there(cohort, tmp_path):
    _, first = tune(cohort, tmp_path / "best", SETTINGS, 2, SEARCH)
    assert first[0].options == {"learning_rate": 0.004, "kernel": "5"}  # the options as they stand
    _, tried = tune(cohort, tmp_path / "best", SETTINGS, 3, SEARCH)
    assert tried[:2] == first and len({each.options["learning_rate"] for each in tried}) == 3
    best, model = max(tried, key=lambda each: each.score), team_code.load_model(tmp_path / "best")
    assert model.validation["challenge_metric"] == best.score
    assert model.method.options.learning_rate == best.options["learning_rate"]
    assert not list((tmp_path / "best").rglob("*.h5"))
    with pytest.raises(InputError, match="differs from this one in its ranges"):
        tune(cohort, tmp_path / "best", SETTINGS, 4, {"kernel": "3,7"})


def test_an_interrupted_trial_resumes_from_its_checkpoint(cohort, tmp_path, monkeypatch):
    epochs, close = [], TrainingLoop.close_epoch

    def interrupt_once(loop, epoch, loss):
        epochs.append(epoch)
        if len(epochs) == 4:
            raise KeyboardInterrupt
        close(loop, epoch, loss)

    monkeypatch.setattr(TrainingLoop, "close_epoch", interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        tune(cohort, tmp_path / "best", SETTINGS, 2, SEARCH)
    _, tried = tune(cohort, tmp_path / "best", SETTINGS, 2, SEARCH)
    assert [(each.name, each.state) for each in tried] == [("trial-0", "complete"), ("trial-1", "complete")]
    assert epochs == [0, 1, 0, 1, 1]


def test_two_processes_share_one_study(cohort, tmp_path):
    flags = (
        "--method",
        "random-forest",
        "--trials",
        "8",
        "--search",
        "trees=2:40",
        "--set",
        "validation_share=0.3",
    )
    command = [sys.executable, "-m", "team_code", "tune", cohort, tmp_path / "best", *flags]
    options = {
        "cwd": Path(__file__).parents[2],
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.PIPE,
        "text": True,
    }
    with subprocess.Popen(command, **options) as first, subprocess.Popen(command, **options) as second:
        logs = first.communicate()[1] + second.communicate()[1]
    assert first.returncode == second.returncode == 0, logs
    assert sorted(line.partition(":")[0] for line in logs.splitlines() if line.startswith("trial-")) == [
        f"trial-{number}" for number in range(8)
    ]
    scores = [
        team_code.load_model(folder).validation["challenge_metric"]
        for folder in (tmp_path / "best/tuning").glob("trial-*")
    ]
    assert team_code.load_model(tmp_path / "best").validation["challenge_metric"] == max(scores)


def test_a_running_trial_is_left_to_its_process_and_a_poor_one_is_pruned(tmp_path):
    ours, theirs, space = Study(tmp_path, {}, 0), Study(tmp_path, {}, 0), {"x": Range(low=0.0, high=1.0)}

    def report(trial, score, epochs):
        pruner = Pruner(trial, "f_beta")
        for epoch in range(1, epochs + 1):
            pruner("network", [{"schedule_done": epoch / epochs, "validation_auroc": score}])

    for epochs in (5, 10, 20):
        with ours.next_trial(space, 4) as trial:
            report(trial, 0.8, epochs)
            ours.study.tell(trial, 0.8)
    with ours.next_trial(space, 4) as trial, theirs.next_trial(space, 4) as other:
        assert trial.number == 3 and other is None
        with pytest.raises(optuna.TrialPruned):
            report(trial, 0.6, 10)
    assert max(ours.trials()[3].intermediate_values) == 3


def test_a_trial_that_diverges_does_not_end_the_search(cohort, tmp_path):
    settings = Settings(
        method="resnet34", options=SETTINGS.options | {"learning_rate": 1e30, "optimizer": "sgd"}
    )
    model, tried = tune(cohort, tmp_path / "best", settings, 4, {"learning_rate": "1e30,0.01"})
    assert tried[0].state == "fail" and model.method.options.learning_rate == 0.01


@pytest.mark.parametrize("name", METHODS)
def test_every_method_has_a_usual_search(name):
    options = method_type(name).presets["compact"]
    space = search_space(options, {}, {"batch-size": 8})
    assert "batch_size" not in space and all(
        each.as_drawn(getattr(options, key)) for key, each in space.items()
    )


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"widht": "1,2"}, "no option 'widht'"),
        ({"width": "8,wide"}, "width=wide: expected a whole number"),
        ({"width": "8:4"}, "LOW below HIGH"),
        ({"optimizer": "adam:sgd"}, "expected A,B,C"),
        ({"weight_decay": "0:1:log"}, "above 0"),
        ({"validation_share": "0.1,0.2"}, "same records"),
    ],
)
def test_a_wrong_search_is_refused_at_once(search, message, cohort, tmp_path):
    with pytest.raises(InputError, match=message):
        tune(cohort, tmp_path / "best", SETTINGS, 2, search)
    assert not (tmp_path / "best").exists()


def test_a_trained_model_is_not_replaced(cohort, quick_model):
    with pytest.raises(InputError, match="holds a model"):
        tune(cohort, quick_model, SETTINGS, 2, SEARCH)
