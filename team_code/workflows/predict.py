"""The driver: an output file for every record of a folder.

Worker processes read and prepare, which is mostly Python and so needs processes. Threads run the networks,
which release the GIL and so can share one model. Importing this does not load torch.
"""

from __future__ import annotations

import json
import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from team_code.errors import InputError, log
from team_code.progress import progress
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.records.outputs import write_output
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.running.preparing import FusionPreparer, Prepared, Preparer
from team_code.running.read_ahead import Pending, read_ahead

if TYPE_CHECKING:
    from team_code.learning.decisions import Labels, Probabilities
    from team_code.models.model import Model

EntryBatches = Sequence[Sequence[Entry]]

BATCH = 32  # records
FUSION_BATCH = 64  # Its examples are small, and its networks are quicker on more of them.
PAGE_BATCH = 4
MOST_WORKERS = 8
# The batches that make a worker worth starting. That takes under a second, or seconds if it loads torch.
BATCHES_PER_WORKER, BATCHES_PER_TORCH_WORKER = 4, 64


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
    preparer: Preparer = FusionPreparer() if model.method_name == "fusion" else model.method.untrained()
    batches = own_batches(preparer, inputs, outputs)
    with read_ahead(preparer, batches, reading, preparing_workers(preparer, batches)) as pending:
        return write_answers(model, batches, pending, outputs)


def open_and_predict(
    folder: Path, device: str, inputs: Path, outputs: Path, reading: ReadOptions = NO_OPTIONS
) -> list[str]:
    """`predict` with the model of a folder. A fusion model's records are prepared while torch loads."""

    def load() -> Model:
        from team_code.models.folder import open_model

        return open_model(folder, device)

    if not holds_fusion(folder):
        return predict(load(), inputs, outputs, reading)
    preparer = FusionPreparer()
    batches = own_batches(preparer, inputs, outputs)
    with read_ahead(preparer, batches, reading, preparing_workers(preparer, batches)) as pending:
        return write_answers(load(), batches, pending, outputs)


def holds_fusion(folder: Path) -> bool:
    try:
        return json.loads((folder / "model.json").read_bytes())["method"] == "fusion"
    except (OSError, ValueError, KeyError, TypeError):
        return False  # Opening the model says what is wrong with it.


def own_batches(preparer: Preparer, inputs: Path, outputs: Path) -> EntryBatches:
    """The folder's records in batches. Under torchrun, only this rank's share of them."""
    entries = find_records(inputs, pages=True, use_tables=False)
    check_inputs_are_safe(entries, outputs)
    size = FUSION_BATCH if isinstance(preparer, FusionPreparer) else BATCH
    size = PAGE_BATCH if any(entry.is_page for entry in entries) else size
    rank, ranks, _ = place_among_ranks()
    return [entries[start : start + size] for start in range(0, len(entries), size)][rank::ranks]


def place_among_ranks() -> tuple[int, int, int]:
    """This process's rank, the number of ranks, and the number on this machine."""
    if "WORLD_SIZE" not in os.environ:
        return 0, 1, 1  # torchrun always sets it, so there is no need to load torch and ask.
    from team_code.learning.ranks import rank, ranks_on_this_machine, world_size

    return rank(), world_size(), ranks_on_this_machine()


def own_cores() -> int:
    return max(cpu_count() // place_among_ranks()[2], 1)


def worker_count(batches: int) -> int:
    """How many workers to use for this many slow batches, or 0 if parallel work would not help."""
    workers = min(own_cores(), MOST_WORKERS, batches // 2)
    return workers if workers > 1 else 0


def preparing_workers(preparer: Preparer, batches: EntryBatches) -> int:
    if multiprocessing.current_process().daemon:
        return 0  # A worker of the caller's own pool may start no processes.
    if preparer.reads_images or any(entry.is_page for batch in batches for entry in batch):
        return worker_count(len(batches))  # Drawing or digitising a page is most of the work.
    share = BATCHES_PER_WORKER if isinstance(preparer, FusionPreparer) else BATCHES_PER_TORCH_WORKER
    return min(own_cores() - 1, MOST_WORKERS, len(batches) // share)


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
