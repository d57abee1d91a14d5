"""Preparing a folder's records for a trained model: in what batches, and with how many workers."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING

from joblib import cpu_count

from team_code.methods.preparers import TORCH_FREE_PREPARERS, TorchFreePreparer
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.ordered_map import ordered_map
from team_code.running.preparing import Prepared, Preparer, prepare_entries, prepared_bytes

if TYPE_CHECKING:
    from team_code.models.model import Model

EntryBatches = Sequence[Sequence[Entry]]
# Calling one gives a prepared batch, and waits for it if necessary. Any thread may call it.
Pending = Callable[[], list[Prepared]]

BATCH = 32  # records
PAGE_BATCH = 4
MOST_WORKERS = 8
# The batches that make a worker worth starting. That takes under a second, or seconds if it loads torch.
BATCHES_PER_WORKER, BATCHES_PER_TORCH_WORKER = 4, 64


def preparer_of(model: Model) -> Preparer:
    """What prepares a model's records, and is cheap to send to a worker."""
    return TORCH_FREE_PREPARERS.get(model.method_name) or model.method.untrained()


def in_batches(preparer: Preparer, entries: Sequence[Entry]) -> EntryBatches:
    size = preparer.batch_size if isinstance(preparer, TorchFreePreparer) else BATCH
    size = PAGE_BATCH if any(entry.is_page for entry in entries) else size
    return [entries[start : start + size] for start in range(0, len(entries), size)]


def prepare_ahead(
    preparer: Preparer, batches: EntryBatches, read_options: ReadOptions, workers: int
) -> AbstractContextManager[Iterator[Pending]]:
    """Entering the block starts the workers, and gives the batches in order."""
    prepare = partial(prepare_entries, preparer, reading=read_options)
    return ordered_map(prepare, batches, workers, prepared_bytes)


def preparing_workers(preparer: Preparer, batches: EntryBatches) -> int:
    if preparer.reads_images or any(entry.is_page for batch in batches for entry in batch):
        return worker_count(len(batches))  # Drawing or digitising a page is most of the work.
    share = BATCHES_PER_WORKER if isinstance(preparer, TorchFreePreparer) else BATCHES_PER_TORCH_WORKER
    return min(own_cores() - 1, MOST_WORKERS, len(batches) // share)


def worker_count(batches: int) -> int:
    """How many workers to use for this many slow batches, or 0 if parallel work would not help."""
    workers = min(own_cores(), MOST_WORKERS, batches // 2)
    return workers if workers > 1 else 0


def page_workers(entries: Sequence[Entry]) -> int:
    """How many workers the pages among these records are worth."""
    return worker_count(sum(entry.is_page for entry in entries) // PAGE_BATCH)


def own_cores() -> int:
    return max(cpu_count() // place_among_ranks()[2], 1)


def place_among_ranks() -> tuple[int, int, int]:
    """This process's rank, the number of ranks, and the number on this machine."""
    if "WORLD_SIZE" not in os.environ:
        return 0, 1, 1  # torchrun always sets it, so there is no need to load torch and ask.
    from team_code.learning.ranks import rank, ranks_on_this_machine, world_size

    return rank(), world_size(), ranks_on_this_machine()
