"""Cross-validation of any method, by folds or by leaving out one source at a time."""

import math
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.devices import choose_device
from team_code.learning.ranks import process_group
from team_code.learning.run import Run
from team_code.learning.splits import assign_parts, strata_of
from team_code.methods.own.code import faults_of
from team_code.methods.registry import own_code
from team_code.models.fine_tuning import open_start
from team_code.models.fitting import cached_answers, fit_model
from team_code.models.settings import Settings
from team_code.records.labels.classes import ClassSet
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Indices
from team_code.running.cache_sharing import cache_key, prepared_cache
from team_code.running.gathering import Gathered, open_cache
from team_code.running.rehearsal import rehearse
from team_code.scoring.bootstrap import interval
from team_code.scoring.metrics import metrics_of, score
from team_code.workflows.train import plan, shared_cache, start_run


def cross_validate(
    data: Path,
    settings: Settings,
    folds: int | None,
    table: Path | None = None,
    reading: ReadOptions = NO_OPTIONS,
    added_table: Path | None = None,
) -> list[dict[str, Any]]:
    """Scores for each held-out part, then for all of them pooled. Without `folds`, a part is a source.

    Each part's model takes its validation records from the other parts, and has the whole time limit.
    """
    start = open_start(settings)
    method, entries, labels = plan(data, table, settings, added_table, start)
    if folds is None and len({entry.source for entry in entries}) < 2:
        raise InputError(
            f"{data}: has one source, so none can be left out. Put each source in a subfolder, "
            "add a source column to --labels, or use --folds."
        )
    rows, answers, code = [], [], own_code(settings.method)
    # Repeated cross-validation wants new folds for each seed, so here the split follows it unless it is set.
    split_seed = settings.seed if settings.split_seed is None else settings.split_seed
    # Under torchrun each rank prepares its own copy, since the machines may share no temporary folder.
    with (
        process_group(choose_device(settings.device)),
        tempfile.TemporaryDirectory(prefix="twelvelead-") as work,
        faults_of(code),
    ):
        if code:
            rehearse(code, method, entries, labels, reading, start_run(settings))
        shared = shared_cache(settings, cache_key(method, entries, reading, code)) if settings.cache else None
        cache = prepared_cache(Path(work, "cache.h5"), shared, method, entries, reading, Run())
        gathered = open_cache(cache, entries, labels, method.class_set)
        with closing(gathered.cache):
            for name, held_out in parts_of(gathered, folds, split_seed).items():
                log.info("holding out %s", name)
                others = np.flatnonzero(~np.isin(gathered.groups, gathered.groups[held_out]))
                if not len(others):
                    raise InputError(
                        f"{data}: every record shares its signal or its patient with {name}. Use --folds."
                    )
                corpus = gathered.corpus(others, method.options, split_seed)
                model = fit_model(
                    method.untrained(), corpus, settings, start_run(settings), start=start, code=code
                )
                answers.append(
                    (gathered.truth[held_out], *cached_answers(model, gathered.cache, held_out, Run()))
                )
                rows.append(summary(name, *answers[-1], method.class_set))
    truth, decided, probabilities = (np.concatenate(part) for part in zip(*answers, strict=True))
    return [*rows, summary("pooled", truth, decided, probabilities, method.class_set)]


def parts_of(gathered: Gathered, folds: int | None, seed: int) -> dict[str, Indices]:
    if folds is None:
        return {str(name): np.flatnonzero(gathered.sources == name) for name in np.unique(gathered.sources)}
    distinct = len(np.unique(gathered.groups))
    if not 2 <= folds <= distinct:
        raise InputError(f"--folds {folds}: give from 2 to {distinct}, the number of distinct patients.")
    strata = strata_of(gathered.truth, gathered.sources)
    parts = assign_parts(strata, gathered.groups, [1 / folds] * folds, seed)
    return {f"fold {part + 1}": np.flatnonzero(parts == part) for part in np.unique(parts)}


def summary(
    name: str, truth: Labels, labels: Labels, probabilities: Probabilities, classes: ClassSet
) -> dict[str, Any]:
    """The scores as `evaluate --json` has them, and a 95% bootstrap interval of each metric."""
    intervals = {
        metric: [
            None if math.isnan(end) else end
            for end in interval(truth, labels, probabilities, classes, metric)
        ]
        for metric in metrics_of(classes)
    }
    return {
        "held_out": name,
        **score(truth, labels, probabilities, classes).to_json(),
        "intervals": intervals,
    }
