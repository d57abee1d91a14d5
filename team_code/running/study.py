"""An Optuna study in a folder, which several processes can share and which survives their being killed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock, Timeout
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from team_code.errors import InputError
from team_code.learning.search_space import Range

STARTUP_TRIALS = 3  # finished ones, before any is pruned
STEPS = 10  # Scores are compared at tenths of a network's schedule, since trials may differ in their epochs.
WARM_UP_STEPS = 3


class Study:
    """Each running trial holds a lock, so a trial whose lock is free was interrupted.

    Args:
        folder: Where the study is kept.
        setup: What must be the same for all its trials.
        seed: Seeds the sampler.
    """

    def __init__(self, folder: Path, setup: Mapping[str, str], seed: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.folder, self.seed, self.lock = folder, seed, FileLock(folder / "study.lock")
        # Optuna's own lock is a file that a killed process would leave behind.
        journal = JournalFileBackend(str(folder / "journal.log"), FileLock(folder / "journal.lock"))  # type: ignore[arg-type]
        with self.lock:
            self.study = optuna.create_study(
                storage=JournalStorage(journal),
                study_name="twelvelead",
                direction="maximize",
                pruner=optuna.pruners.MedianPruner(STARTUP_TRIALS, WARM_UP_STEPS),
                load_if_exists=True,
            )
            if "setup" not in self.study.user_attrs:
                self.study.set_user_attr("setup", dict(setup))
        if changed := [
            name for name, value in setup.items() if self.study.user_attrs["setup"].get(name) != value
        ]:
            raise InputError(
                f"{folder}: holds a search that differs from this one in its {', '.join(changed)}. "
                "Repeat that command, or name another folder."
            )

    def trials(self) -> list[FrozenTrial]:
        """Those that have begun, without any that was interrupted and so repeated."""
        trials = self.study.trials
        repeated = {each.user_attrs.get("repeats") for each in trials}
        return [each for each in trials if each.state != TrialState.WAITING and each.number not in repeated]

    def best(self) -> FrozenTrial | None:
        finished = [each for each in self.trials() if each.state == TrialState.COMPLETE]
        return max(finished, key=lambda each: each.values[0], default=None)

    def begin_with(self, space: Mapping[str, Range], options: Mapping[str, Any]) -> None:
        """Make the first trial that of the options as they stand, where they are in range."""
        with self.lock:
            if not self.study.trials:
                values = {name: each.as_drawn(options[name]) for name, each in space.items()}
                self.study.enqueue_trial({name: value for name, value in values.items() if value is not None})

    @contextmanager
    def next_trial(self, space: Mapping[str, Range], most: int) -> Iterator[optuna.Trial | None]:
        """An interrupted trial again, or a new one, or None once there are `most`."""
        with self.lock:
            self.repeat_interrupted()
            if len(self.trials()) >= most:
                trial = None
            else:
                # A seed for each trial, or every process and every resumption would draw the same values.
                self.study.sampler = optuna.samplers.TPESampler(
                    seed=self.seed + len(self.study.trials), n_startup_trials=5
                )
                trial = self.study.ask()
                for name, values in space.items():
                    values.suggest(trial, name)
                running = self.lock_of(trial.number).acquire()
        if trial is None:
            yield None
            return
        with running:
            yield trial

    def lock_of(self, number: int) -> FileLock:
        return FileLock(self.folder / f"{number}.lock", timeout=0)

    def repeat_interrupted(self) -> None:
        for trial in self.study.get_trials(states=[TrialState.RUNNING]):
            try:
                with self.lock_of(trial.number):
                    # It may have ended since the list was read.
                    if self.study.trials[trial.number].state == TrialState.RUNNING:
                        self.study.enqueue_trial(
                            trial.params, {"repeats": trial.number, "folder": folder_name(trial)}
                        )
                        self.study.tell(trial.number, state=TrialState.FAIL)
            except Timeout:
                continue  # Another process is running it.


def folder_name(trial: optuna.Trial | FrozenTrial) -> str:
    """A repeated trial keeps its folder, and so resumes from its checkpoint."""
    return trial.user_attrs.get("folder", f"trial-{trial.number}")


class Pruner:
    """A watcher of a `Run`. It ends a trial whose validation score is under the median of earlier ones'."""

    def __init__(self, trial: optuna.Trial, metric: str) -> None:
        self.trial, self.columns = trial, (f"validation_{metric}", "validation_auroc")
        self.stages: list[str] = []
        self.last_step = -1

    def __call__(self, stage: str, rows: list[dict[str, Any]]) -> None:
        self.stages += [stage] * (stage not in self.stages)
        step = self.stages.index(stage) * STEPS + int(rows[-1]["schedule_done"] * STEPS)
        scores = [rows[-1][column] for column in self.columns if column in rows[-1]]
        if scores and step > self.last_step and rows[-1]["schedule_done"] < 1:
            self.last_step = step
            self.trial.report(scores[0], step)
            if self.trial.should_prune():
                raise optuna.TrialPruned
