"""Cross-validation of any method, by folds or by leaving out one source at a time."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.devices import choose_device
from team_code.learning.ranks import process_group
from team_code.learning.run import Run
from team_code.learning.splits import assign_parts, strata_of
from team_code.methods.own.code import faults_of
from team_code.methods.registry import own_code
from team_code.models.fine_tuning import open_start
from team_code.models.fitting import cached_answers, fit_model
from team_code.models.settings import Settings
from team_code.records.labels.columns import Table
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Indices
from team_code.running.cache_sharing import cache_key, prepared_cache
from team_code.running.gathering import Gathered, open_cache
from team_code.running.rehearsal import rehearse
from team_code.scoring.bootstrap import Estimate, resampled
from team_code.scoring.metrics import Tally, mean_of_defined, metrics_of, scores_of
from team_code.scoring.ranking import Floats
from team_code.workflows.train import plan, shared_cache, start_run


def cross_validate(
    data: Path,
    settings: Settings,
    folds: int | None,
    table: Table | None = None,
    reading: ReadOptions = NO_OPTIONS,
    added_table: Table | None = None,
    any_own_folds: bool = False,
) -> list[dict[str, Any]]:
    """Scores for each held-out part, then for all of them pooled. Without `folds`, a part is a source.

    Each part's model takes its validation records from the other parts, and has the whole time limit. A
    table's own folds are used if there are `folds` of them or, with `any_own_folds`, however many there are.
    """
    start = open_start(settings)
    method, entries, labels = plan(data, table, settings, added_table, start)
    if folds is None and len({entry.source for entry in entries}) < 2:
        raise InputError(
            f"{data}: has one source, so none can be left out. Put each source in a subfolder, "
            "add a source column to --labels, or use --folds."
        )
    tallies, code = dict[str, Tally](), own_code(settings.method)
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
            parts = own_folds(gathered, folds, any_own_folds) or parts_of(gathered, folds, split_seed)
            for name, held_out in parts.items():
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
                decided, probabilities = cached_answers(model, gathered.cache, held_out, Run())
                truth, known = corpus.truth[held_out], corpus.known[held_out]
                tallies[name] = Tally(truth, decided, probabilities, method.class_set, known=known)
    return [*map(scored_row, tallies, tallies.values()), pooled_row(list(tallies.values()))]


def own_folds(gathered: Gathered, folds: int | None, any_number: bool) -> dict[str, Indices]:
    """The parts that a table's `fold` column gives, if it is to be used."""
    numbers = [entry.fold for entry in gathered.entries]
    distinct = sorted({fold for fold in numbers if fold is not None})
    if folds is None or len(distinct) < 2:
        return {}
    if not any_number and len(distinct) != folds:
        log.warning("--folds %d takes the place of the table's %d folds.", folds, len(distinct))
        return {}
    parts = {f"fold {fold}": np.flatnonzero([each == fold for each in numbers]) for fold in distinct}
    log.info("using the table's %d folds", len(parts))
    if None in numbers:
        log.warning("%d records have no fold, so they are only trained on.", numbers.count(None))
    in_folds = np.bincount(np.concatenate([np.unique(gathered.groups[rows]) for rows in parts.values()]))
    if split := (in_folds > 1).sum():
        log.warning(
            "%d patients or signals are in several folds. No model trains on one that it is tested on.", split
        )
    return parts


def parts_of(gathered: Gathered, folds: int | None, seed: int) -> dict[str, Indices]:
    if folds is None:
        return {str(name): np.flatnonzero(gathered.sources == name) for name in np.unique(gathered.sources)}
    distinct = len(np.unique(gathered.groups))
    if not 2 <= folds <= distinct:
        raise InputError(f"--folds {folds}: give from 2 to {distinct}, the number of distinct patients.")
    strata = strata_of(gathered.truth, gathered.sources)
    parts = assign_parts(strata, gathered.groups, [1 / folds] * folds, seed)
    return {f"fold {part + 1}": np.flatnonzero(parts == part) for part in np.unique(parts)}


def scored_row(name: str, tally: Tally) -> dict[str, Any]:
    """The scores as `evaluate --json` has them, and a 95% bootstrap interval of each metric."""
    resamples = resampled(tally, metrics_of(tally.class_set))
    intervals = {metric: limits(values) for metric, values in resamples.items()}
    return {"held_out": name, **scores_of(tally).to_json(), "intervals": intervals}


def pooled_row(tallies: Sequence[Tally]) -> dict[str, Any]:
    """All held-out records together, and under "mean" the mean of the parts' own scores."""
    truth, labels, probabilities, known = (
        np.concatenate([getattr(each, name) for each in tallies])
        for name in ("truth", "labels", "probabilities", "known")
    )
    classes, folds = (
        tallies[0].class_set,
        np.repeat(range(len(tallies)), [len(each.truth) for each in tallies]),
    )
    metrics, mean = metrics_of(classes), dict[str, Any](intervals={})
    resamples = [resampled(tally, metrics, seed) for seed, tally in enumerate(tallies)]
    for metric in metrics:
        value = mean_of_defined(np.array([tally.overall(metric) for tally in tallies])).item()
        mean[metric] = None if math.isnan(value) else value
        mean["intervals"][metric] = limits(mean_of_defined(np.array([each[metric] for each in resamples])))
    return scored_row("pooled", Tally(truth, labels, probabilities, classes, known=known, folds=folds)) | {
        "mean": mean
    }


def limits(resamples: Floats) -> list[float | None]:
    estimate = Estimate.of(math.nan, resamples)
    return [None if math.isnan(end) else end for end in (estimate.low, estimate.high)]
