"""The driver's own pool of version 0.2.0, before every command shared one."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager

from joblib.externals.loky import ProcessPoolExecutor

from team_code.records.reader import ReadOptions
from team_code.running import ordered_map
from team_code.running.batches import EntryBatches, Pending, prepare_ahead
from team_code.running.preparing import Prepared, Preparer, prepared_bytes


def read_ahead(
    preparer: Preparer, batches: EntryBatches, reading: ReadOptions, workers: int
) -> AbstractContextManager[Iterator[Pending]]:
    return prepare_ahead(preparer, batches, reading, workers)


class Backlog(ordered_map.Backlog[list[Prepared]]):
    def __init__(self, pool: ProcessPoolExecutor, jobs: Sequence[Pending], most_running: int) -> None:
        super().__init__(pool, jobs, most_running, prepared_bytes)
