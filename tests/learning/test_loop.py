import time
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from team_code.errors import InputError
from team_code.learning import loop
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run

X = np.random.default_rng(0).normal(size=(256, 4)).astype(np.float32)
Y = X @ np.array([[1], [-2], [0], [3]], np.float32)
TASK = TrainingTask(
    epoch_rows=lambda _: np.arange(200),
    validation_rows=np.arange(200, 256),
    load=lambda rows: {"x": X[rows], "y": Y[rows]},
    inputs=lambda batch, training: (batch["x"] + training * 0.01 * torch.randn_like(batch["x"]),),
    loss=lambda outputs, batch: (outputs - batch["y"]).square().mean(),
)
# The better it fits the training rows, the worse it does on the validation rows.
MISLEADING = replace(
    TASK, load=lambda rows: {"x": X[rows], "y": np.where(rows[:, None] < 200, 1, -1) * Y[rows]}
)
RECIPE = Recipe(epochs=12, learning_rate=0.1, weight_decay=0, mixed_precision=False)


def fitted(run, task=TASK, recipe=RECIPE):
    torch.manual_seed(0)
    network = nn.Linear(4, 1)
    train_network(network, task, recipe, run)
    return network.weight.detach().numpy()[0]


def test_it_learns_and_a_seed_repeats_it():
    weights = fitted(Run())
    assert weights == pytest.approx([1, -2, 0, 3], abs=0.02)
    assert (fitted(Run()) == weights).all()
    assert (fitted(Run(seed=1)) != weights).any()


def test_a_deadline_ends_it_with_the_schedule_finished():
    run = Run(deadline=time.monotonic() + 1)
    fitted(run, recipe=replace(RECIPE, epochs=10**7, patience=10**7))
    assert run.history["network"][-1]["schedule_done"] == 1
    assert RECIPE.learning_rate_at(1) == pytest.approx(0)


def test_a_deadline_that_has_passed_still_gives_weights():
    assert np.isfinite(fitted(Run(deadline=0))).all()


def test_it_stops_early_and_keeps_the_best_epoch():
    recipe = replace(RECIPE, schedule="constant", patience=2, learning_rate=0.01)
    run = Run()
    weights = fitted(run, MISLEADING, recipe)
    assert len(run.history["network"]) == 3
    assert (weights == fitted(Run(), MISLEADING, replace(recipe, epochs=1))).all()


def test_keeping_the_last_epoch_never_stops_early():
    run = Run()
    weights = fitted(run, MISLEADING, replace(RECIPE, patience=1, keep="last"))
    assert len(run.history["network"]) == RECIPE.epochs
    assert weights == pytest.approx([1, -2, 0, 3], abs=0.02)


@pytest.mark.parametrize("stop_at", [25, 70])
def test_resuming_within_an_epoch_gives_the_same_weights(tmp_path, monkeypatch, stop_at):
    monkeypatch.setattr(loop, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    loads = []

    def load(rows):
        loads.append(rows)
        if len(loads) == stop_at:
            raise KeyboardInterrupt
        return TASK.load(rows)

    with pytest.raises(KeyboardInterrupt):
        fitted(Run(checkpoints=tmp_path), replace(TASK, load=load))
    resumed = fitted(Run(checkpoints=tmp_path), replace(TASK, load=load))
    assert len(loads) == 12 * (16 + 5) + 1
    assert (resumed == fitted(Run())).all()


def test_a_damaged_checkpoint_starts_the_stage_again(tmp_path):
    (tmp_path / "network.pt").write_bytes(b"PK\x03\x04 cut short")
    assert (fitted(Run(checkpoints=tmp_path)) == fitted(Run())).all()


def test_divergence_is_an_error_and_not_a_model():
    with pytest.raises(InputError, match="diverged"):
        fitted(Run(), recipe=replace(RECIPE, optimizer="sgd", learning_rate=1e20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"epoch": "3"}, "no option 'epoch'.*epochs"),
        ({"epochs": "2.5"}, "whole number above 0"),
        ({"epochs": "0"}, "above 0"),
        ({"learning_rate": "nan"}, "above 0"),
        ({"validation_share": "1"}, "from 0 to 0.9"),
        ({"optimizer": "lion"}, "one of adamw"),
        ({"mixed_precision": "maybe"}, "true or false"),
    ],
)
def test_a_bad_option_says_what_is_allowed(change, message):
    with pytest.raises(InputError, match=message):
        Recipe().changed(change)
