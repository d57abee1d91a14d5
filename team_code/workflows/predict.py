"""The driver: an output file for every record of a folder.

Worker processes read and prepare, which is mostly Python and so needs processes. Threads run the networks,
which release the GIL and so can share one model. Importing this does not load torch.
"""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from team_code.errors import InputError, log
from team_code.methods.preparers import TORCH_FREE_PREPARERS
from team_code.progress import progress
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.records.outputs import write_output
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.batches import (
    EntryBatches,
    Pending,
    in_batches,
    own_cores,
    place_among_ranks,
    prepare_ahead,
    preparer_of,
    preparing_workers,
    worker_count,
)
from team_code.running.preparing import Prepared, Preparer

if TYPE_CHECKING:
    from team_code.learning.decisions import Labels, Probabilities
    from team_code.methods.own.naming import MethodNames
    from team_code.models.model import Model


@dataclass(frozen=True)
class Answer:
    labels: Labels
    probabilities: Probabilities
    warnings: tuple[str, ...] = ()
    error: str = ""

    def warn(self, name: object) -> None:
        for warning in self.warnings:
            log.warning("%s: %s", name, warning)
        if self.error:
            log.warning("%s Its output is neutral.", self.error)


def neutral(model: Model, error: str) -> Answer:
    """All zeros, with no label for sinus rhythm either: an unreadable ECG is not a normal one."""
    return Answer(np.zeros(len(model.classes), bool), np.zeros(len(model.classes)), error=error)


def answer(model: Model, batch: Sequence[Prepared], names: Sequence[object]) -> list[Answer]:
    answers = [neutral(model, prepared.error) for prepared in batch]
    if usable := [index for index, prepared in enumerate(batch) if not prepared.error]:
        labels, probabilities = model.answers([batch[index].arrays for index in usable])
        for row, index in enumerate(usable):
            if np.isfinite(probabilities[row]).all():
                answers[index] = Answer(labels[row], probabilities[row], batch[index].warnings)
            else:
                answers[index] = neutral(model, f"{names[index]}: the model gave no number for it.")
    return answers


def predict(model: Model, inputs: Path, outputs: Path, reading: ReadOptions = NO_OPTIONS) -> list[str]:
    """Write the outputs, and return why each record with a neutral output got it.

    Under torchrun each rank takes its share of the batches.
    """
    return predict_with(preparer_of(model), lambda: model, inputs, outputs, reading)


def open_and_predict(
    folder: Path,
    device: str,
    inputs: Path,
    outputs: Path,
    reading: ReadOptions = NO_OPTIONS,
    code: MethodNames = None,
) -> list[str]:
    """`predict` with the model of a folder. If its method allows, records are prepared while torch loads."""

    def load() -> Model:
        from team_code.models.folder import open_model

        return open_model(folder, device, code)

    if preparer := TORCH_FREE_PREPARERS.get(saved_method_name(folder)):
        return predict_with(preparer, load, inputs, outputs, reading)
    return predict(load(), inputs, outputs, reading)


def saved_method_name(folder: Path) -> str:
    try:
        return str(json.loads((folder / "model.json").read_bytes())["method"])
    except (OSError, ValueError, KeyError, TypeError):
        return ""  # Opening the model says what is wrong with it.


def predict_with(
    preparer: Preparer, load: Callable[[], Model], inputs: Path, outputs: Path, read_options: ReadOptions
) -> list[str]:
    """The workers start before `load` is called."""
    batches = own_batches(preparer, inputs, outputs)
    with prepare_ahead(preparer, batches, read_options, preparing_workers(preparer, batches)) as pending:
        return write_answers(load(), batches, pending, outputs)


def own_batches(preparer: Preparer, inputs: Path, outputs: Path) -> EntryBatches:
    """The folder's records in batches. Under torchrun, only this rank's share of them."""
    entries = find_records(inputs, pages=True, use_tables=False)
    check_inputs_are_safe(entries, outputs)
    rank, ranks, _ = place_among_ranks()
    return in_batches(preparer, entries)[rank::ranks]


def write_answers(
    model: Model, batches: EntryBatches, pending: Iterator[Pending], outputs: Path
) -> list[str]:
    # On a CPU, one batch for each core beats all cores on one batch. A GPU takes one batch at a time.
    threads = max(worker_count(len(batches)), 1) if model.method.device.type == "cpu" else 1
    idle = threading.Semaphore(threads)

    def finish(batch: Sequence[Entry], prepared: Pending) -> list[Answer]:
        with idle:
            answers = answer(model, prepared(), [entry.path for entry in batch])
            for entry, result in zip(batch, answers, strict=True):
                path = outputs / f"{entry.key}.csv"
                write_output(path, entry.name, model.classes, result.labels, result.probabilities)
            return answers

    parallel = Parallel(threads, backend="threading", return_as="generator", batch_size=1)
    errors = []
    with cores_shared_by(threads), progress("classifying") as show:
        try:
            results = parallel(delayed(finish)(*job) for job in zip(batches, pending, strict=True))
            for done, (batch, answers) in enumerate(zip(batches, results, strict=True), 1):
                for entry, result in zip(batch, answers, strict=True):
                    result.warn(entry.path)
                errors += [result.error for result in answers if result.error]
                show(done / len(batches))
        finally:
            # After an error joblib leaves threads running. Wait, since exiting inside torch aborts Python.
            for _ in range(threads):
                idle.acquire()
    log.info("wrote %d outputs to %s; %d are neutral", sum(map(len, batches)), outputs, len(errors))
    return errors


@contextmanager
def cores_shared_by(threads: int) -> Iterator[None]:
    """Give each thread its share of torch's own threads, for the length of the block."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(max(min(before, own_cores()) // threads, 1))
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        torch.set_num_threads(before)


def check_inputs_are_safe(entries: Sequence[Entry], outputs: Path) -> None:
    """Refuse to overwrite an input: an ECG exported as NAME.csv has the same name as its output."""
    exports = {entry.path.resolve() for entry in entries if entry.path.suffix.lower() == ".csv"}
    for entry in entries if exports else ():
        if (path := (outputs / f"{entry.key}.csv").resolve()) in exports:
            raise InputError(
                f"{path}: is an ECG, and an output would replace it. Name another output folder."
            )
