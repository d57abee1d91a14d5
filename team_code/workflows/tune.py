"""Searching a method's options with Optuna. The folder ends as the best trial's model."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from team_code.errors import InputError, log
from team_code.learning.loop import DivergedError
from team_code.learning.ranks import world_size
from team_code.learning.search_space import search_space
from team_code.methods.registry import own_code
from team_code.models.description import DESCRIPTION
from team_code.models.fine_tuning import open_start
from team_code.models.folder import check_destination, open_model, save_model
from team_code.models.model import Model
from team_code.models.settings import Settings
from team_code.records.labels.columns import Table
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.cache_sharing import digest_of
from team_code.workflows.train import fit_and_save, plan, start_run, work_folder

if TYPE_CHECKING:
    from optuna import Trial

    from team_code.running.study import Study

STUDY = "tuning"


class Tried(NamedTuple):
    """One trial. `state` is complete, pruned, fail or running, and only a complete one has a `score`."""

    name: str
    state: str
    score: float | None
    options: dict[str, Any]


def tune(
    data: Path,
    output: Path,
    settings: Settings,
    trials: int,
    searches: Mapping[str, str],
    table: Table | None = None,
    read_options: ReadOptions = NO_OPTIONS,
    added_table: Table | None = None,
) -> tuple[Model | None, list[Tried]]:
    """Run trials until the study has this many. The model is None while no trial has finished."""
    check_can_tune(output)
    from team_code.running.study import Pruner, Study, folder_name

    start, code = open_start(settings), own_code(settings.method)
    method, entries, labels = plan(data, table, settings, added_table, start)
    if not method.options.validation_share:
        raise InputError("option validation_share=0: trials are judged on validation records. Give more.")
    space, metric = search_space(method.options, searches, settings.options), method.class_set.headline
    setup = {
        "method": (type(method).__name__, code and code.to_json().get("digest"), start and start.weights),
        "options": (method.options, settings.time_limit, settings.seed, settings.split_seed or 0),
        "records": ([entry.key for entry in entries], labels, read_options),
        "classes": method.class_set,
        "ranges": space,
    }
    study = Study(output / STUDY, {name: digest_of(value) for name, value in setup.items()}, settings.seed)
    settings = replace(settings, cache=settings.cache or str(study.folder / "cache"))

    def train(trial: "Trial", folder: Path) -> float | None:
        changes = {**settings.options, **trial.params}
        options = start.options(changes) if start else method.options.changed(trial.params)
        run = replace(start_run(settings), watchers=(Pruner(trial, metric),))
        untrained = type(method)(options, method.class_set)
        model = fit_and_save(untrained, entries, labels, folder, settings, read_options, run, start=start)
        return model.validation.get(metric)

    study.begin_with(space, vars(method.options))
    while True:
        with study.next_trial(space, trials) as trial:
            if trial is None:
                break
            run_trial(study, trial, train)
    with study.lock:
        tried = [
            Tried(
                folder_name(each),
                each.state.name.lower(),
                each.value if each.state.name == "COMPLETE" else None,
                each.params,
            )
            for each in study.trials()
        ]
        is_over = all(each.state != "running" for each in tried)
        if is_over:
            shutil.rmtree(study.folder / "cache", ignore_errors=True)
        if not (best := study.best()):
            if is_over:
                raise InputError(f"{output}: no trial gave a score. Search other values, in another folder.")
            return None, tried
        model = open_model(study.folder / folder_name(best), "cpu", settings.method)
        save_model(model, output)
    return model, tried


def check_can_tune(output: Path) -> None:
    if find_spec("optuna") is None:
        raise InputError("tune needs Optuna. In a checkout, run: pip install '.[tune]'")
    if world_size() > 1:
        raise InputError(
            "tune does not run under torchrun. Start it once for each --device, with the same OUT."
        )
    check_destination(output)
    if (output / DESCRIPTION).exists() and not (output / STUDY).is_dir():
        raise InputError(f"{output}: holds a model that the best trial would replace. Name another folder.")


def run_trial(study: "Study", trial: "Trial", train: Callable[["Trial", Path], float | None]) -> None:
    """Train, and tell the study the outcome. Any other error leaves the trial to be repeated."""
    from optuna import TrialPruned
    from optuna.trial import TrialState

    from team_code.running.study import folder_name

    name = folder_name(trial)
    log.info("%s: %s", name, ", ".join(f"{key}={value}" for key, value in trial.params.items()))
    score, state = None, TrialState.FAIL
    try:
        score = train(trial, study.folder / name)
        state = TrialState.FAIL if score is None else TrialState.COMPLETE
    except TrialPruned:
        state = TrialState.PRUNED
    except InputError as error:
        # Once a trial has worked, the records and the code are sound, so these values are at fault.
        if not isinstance(error, DivergedError) and not study.best():
            raise
        log.warning("%s failed: %s", name, error)
    shutil.rmtree(work_folder(study.folder / name), ignore_errors=True)
    study.study.tell(trial, score, state)
