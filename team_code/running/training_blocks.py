"""Preparing a training folder's records in blocks of limited size, so that they do not pile up in memory."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from joblib import cpu_count

from team_code.learning.cache import example_count
from team_code.learning.devices import Arrays
from team_code.methods.inputs import spread
from team_code.methods.method import Method
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.ordered_map import ordered_map
from team_code.running.preparing import Prepared, prepare_entries, prepared_bytes

FEWEST_FOR_WORKERS = 1000  # records; a worker takes seconds to start
MOST_WORKERS = 16
BLOCK_BYTES = 8 * 2**20  # of prepared records
FIRST_BLOCK, LARGEST_BLOCK = 4, 128  # records
MOST_EXAMPLES = 32  # The most that one record adds, so that long recordings do not fill the cache.


def prepared_blocks(
    method: Method[Any], entries: Sequence[Entry], reading: ReadOptions
) -> Iterator[list[Prepared]]:
    """The records in order. A prepared record's size is not known beforehand, so the blocks start small."""
    slow = method.reads_images or entries[0].is_page
    is_worth_workers = cpu_count() > 1 and len(entries) * (5 if slow else 1) >= FEWEST_FOR_WORKERS
    workers, size = min(cpu_count(), MOST_WORKERS) if is_worth_workers else 0, FIRST_BLOCK

    def blocks() -> Iterator[Sequence[Entry]]:
        start = 0
        while block := entries[start : start + size]:
            start += len(block)
            yield block

    prepare = partial(prepare_all, method, reading=reading)
    with ordered_map(prepare, blocks(), workers, prepared_bytes) as pending:
        for result in pending:
            block = result()
            fitting = BLOCK_BYTES * len(block) // max(prepared_bytes(block), 1)
            size = max(min(fitting, 4 * size, LARGEST_BLOCK), 1)
            yield block


def prepare_all(method: Method[Any], entries: Sequence[Entry], reading: ReadOptions) -> list[Prepared]:
    results = prepare_entries(method, entries, reading, training=True)
    for prepared in results:
        prepared.arrays.update(thinned(prepared.arrays))
    return results


def thinned(arrays: Arrays) -> Arrays:
    """At most `MOST_EXAMPLES` of a record's examples, evenly spread."""
    return {key: array[spread(example_count(arrays), MOST_EXAMPLES)] for key, array in arrays.items()}
