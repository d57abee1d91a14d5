"""Training from a folder of records to a model folder, with resuming after an interruption."""

import math
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from team_code.errors import InputError, log
from team_code.files import write_bytes
from team_code.learning.cache import is_whole
from team_code.learning.devices import choose_device
from team_code.learning.history import HistoryLog
from team_code.learning.options import Options
from team_code.learning.ranks import on_first_rank, process_group, rank
from team_code.learning.run import Run
from team_code.methods.method import Method
from team_code.methods.own.code import faults_of
from team_code.methods.registry import method_options, method_type, own_code
from team_code.models.fine_tuning import StartingModel, open_start
from team_code.models.fitting import fit_model
from team_code.models.folder import check_destination, open_model, save_model
from team_code.models.model import Model
from team_code.models.settings import Settings
from team_code.records.folders.added_labels import with_added_labels
from team_code.records.folders.entry import Entry
from team_code.records.folders.usable import (
    PTBXL_VALIDATION_FOLD,
    has_ptbxl_folds,
    ptbxl_part,
    usable_records,
)
from team_code.records.labels.classes import ClassSet, class_set
from team_code.records.labels.columns import Table
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.cache_sharing import cache_key, digest_of, prepared_cache
from team_code.running.gathering import (
    check_some_labelled,
    labelled_records,
    open_cache,
)
from team_code.running.rehearsal import rehearse

PREPARING_TIME_SHARE = 0.4


def start_run(settings: Settings) -> Run:
    seconds = math.inf if settings.time_limit is None else 60 * settings.time_limit
    return Run(choose_device(settings.device), settings.seed, time.monotonic() + seconds)


def plan(
    data: Path,
    table: Table | None,
    settings: Settings,
    added_table: Table | None = None,
    start: StartingModel | None = None,
) -> tuple[Method[Any], list[Entry], list[tuple[str, ...]]]:
    """The untrained method, and the records with their labels."""
    if start:
        options: Options = start.options(settings.options)
    else:
        options = method_options(settings.method, settings.preset, settings.options)
    entries, labels = labelled_records(data, table)
    if added_table:
        entries, labels = with_added_labels(data, added_table, entries, labels)
    classes = class_set(settings.classes, labels)
    check_some_labelled(data, labels, classes)
    entries, labels = usable_records(*ptbxl_part(entries, labels, classes, test=False), classes)
    with faults_of(own_code(settings.method)):
        return method_type(settings.method)(options, classes), entries, labels


def train(
    data: Path,
    folder: Path,
    settings: Settings,
    table: Table | None = None,
    reading: ReadOptions = NO_OPTIONS,
    added_table: Table | None = None,
) -> Model:
    run = start_run(settings)
    check_destination(folder)
    start = open_start(settings)
    method, entries, labels = plan(data, table, settings, added_table, start)
    return fit_and_save(method, entries, labels, folder, settings, reading, run, start=start)


def add_classes(
    data: Path,
    folder: Path,
    added: str,
    settings: Settings,
    table: Table | None = None,
    reading: ReadOptions = NO_OPTIONS,
) -> Model:
    """Add classes to a trained model. Its weights and thresholds for the others stay as they are."""
    run, earlier = start_run(settings), open_model(folder, settings.device, [settings.method, *settings.code])
    old = earlier.class_set
    if not earlier.method.grows or old.exclusive:
        raise InputError(
            f"{folder}: classes can be added only where each has a network of its own (cnn-dig, cnn-ima) and "
            "a record may have several. Train again with --classes."
        )
    entries, labels = labelled_records(data, table)
    new = class_set(added, labels)
    for name in new.classes:
        if old.column_of(name) is not None:
            raise InputError(f"{folder}: already has the class {name}.")
        check_some_labelled(data, labels, class_set(f"{name},", labels))
    classes = (*old.classes, *new.classes)
    method = type(earlier.method)(
        earlier.method.options, ClassSet(",".join(classes), classes, aliases=old.aliases + new.aliases)
    )
    method.inherit(earlier.method)
    settings = replace(
        settings,
        method=earlier.code.definition if earlier.code else earlier.method_name,
        preset=earlier.preset,
    )
    return fit_and_save(method, entries, labels, folder, settings, reading, run, earlier)


def work_folder(folder: Path) -> Path:
    """Where the cache and checkpoints are kept: beside the model folder, or else inside it."""
    folder = folder.resolve()
    if folder.is_dir() and (os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)):
        return folder / ".training"
    return folder.with_name(f".{folder.name}.training")


def fit_and_save(
    method: Method[Any],
    entries: Sequence[Entry],
    labels: Sequence[tuple[str, ...]],
    folder: Path,
    settings: Settings,
    reading: ReadOptions,
    run: Run,
    earlier: Model | None = None,
    start: StartingModel | None = None,
) -> Model:
    work, history = work_folder(folder), HistoryLog(folder)
    code = earlier.code if earlier else own_code(settings.method)
    run = replace(run, checkpoints=work, watchers=(history, *run.watchers) if rank() == 0 else ())

    def prepare() -> Path:
        records = cache_key(method, entries, reading, code)
        inputs = (
            method.options,
            method.class_set,
            labels,
            [(each.source, each.patient, each.fold, each.unknown, each.stated) for each in entries],
        )
        choices = settings.seed, settings.split_seed or 0, settings.time_limit, start and start.weights
        mark = (
            work
            / f"{digest_of(records, type(method).__name__, code and code.to_json(), inputs, choices)}.run"
        )
        own, shared = work / f"{records}.h5", shared_cache(settings, records)
        if mark.exists() and is_whole(own if own.exists() else shared or own):
            log.info("resuming from %s", work)
        else:
            shutil.rmtree(work, ignore_errors=True)  # Its checkpoints belong to other records or options.
        cache = prepared_cache(own, shared, method, entries, reading, run.share(PREPARING_TIME_SHARE))
        write_bytes(mark, b"")
        return cache

    def finish() -> None:
        save_model(model, folder)
        shutil.rmtree(work, ignore_errors=True)

    with process_group(run.device), closing(history), faults_of(code):
        if code:
            rehearse(code, method, entries, labels, reading, run)
        gathered = open_cache(on_first_rank(prepare), entries, labels, method.class_set)
        if len(gathered.labels) + gathered.skipped < len(entries):
            run.cut_short["preparing"] = f"{len(gathered.labels)} of {len(entries)} records were prepared"
        with closing(gathered.cache):
            corpus = gathered.whole_corpus(method.options, settings.split_seed or 0)
            if has_ptbxl_folds(gathered.entries, method.class_set, PTBXL_VALIDATION_FOLD):
                corpus = gathered.with_fold_held_out(PTBXL_VALIDATION_FOLD)
            model = fit_model(method, corpus, settings, run, earlier, start, code)
        model.training["skipped"] = gathered.skipped
        model.training["data"] = (
            f"{len(entries)} records, {digest_of([each.key for each in entries], labels)[:6]}"
        )
        on_first_rank(finish)
    return model


def shared_cache(settings: Settings, key: str) -> Path | None:
    return Path(settings.cache, f"{key}.h5") if settings.cache else None
