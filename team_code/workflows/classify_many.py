"""The readings of many files and folders, made on every core."""

import multiprocessing
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from joblib import Parallel, cpu_count, delayed, parallel_config

from team_code.clinical.measurements import Measurements
from team_code.errors import InputError, log
from team_code.interpretation.classification import Classification
from team_code.learning.devices import DeviceError
from team_code.models.model import Model
from team_code.progress import progress
from team_code.records.folders import find_records
from team_code.records.folders.entry import Entry
from team_code.records.folders.listing import PAGE_SUFFIXES, holds_many
from team_code.records.folders.search import not_recognised, search_folder
from team_code.records.reader import ReadOptions
from team_code.running.workers import end_with_parent
from team_code.workflows.classify import classify

if TYPE_CHECKING:
    import pandas as pd

    from team_code.paper.digitize import Overrides

PAGE_COST = 25  # A page takes about as long as this many signal files.
BATCH_COST, WORKER_COST = 50, 100  # A worker takes about as long to start as 100 signal files.
MOST_WORKERS = 8
Source = Path | Entry


@dataclass(frozen=True)
class Outcome:
    """The result for one ECG of many.

    Attributes:
        file: The file that holds it.
        result: Its reading, or None if it could not be read.
        error: Why it could not be read. Otherwise empty.
    """

    file: Path
    result: Classification | None = None
    error: str = ""

    def to_json(self) -> dict[str, Any]:
        return {"file": str(self.file), **(self.result.to_json() if self.result else {"error": self.error})}


def path_of(source: Source) -> Path:
    return source.path if isinstance(source, Entry) else source


def find_sources(paths: Iterable[Path]) -> list[Source]:
    """Files as they are given, and the records and pages in folders and in files of many records."""
    sources: list[Source] = []
    for path in paths:
        try:
            found = search_folder(path, pages=True, use_tables=False) if holds_many(path) else None
        except InputError:
            found = None  # `read_one` reports the error, so that the other files are still read.
        sources += found.entries if found else [path]
        if found and found.unrecognised:
            log.warning("%s: %s", path, not_recognised(found.unrecognised))
    return sources


def read_one(source: Source, model: Model, reading: ReadOptions, paper: "Overrides | None" = None) -> Outcome:
    path = path_of(source)
    try:
        if path.is_dir():
            find_records(path, pages=True, use_tables=False)
        ecg = source.read(reading) if isinstance(source, Entry) and not source.is_page else path
        return Outcome(path, classify(ecg, model, reading, paper))
    except DeviceError:
        raise
    except InputError as error:
        return Outcome(path, error=str(error))
    except Exception as error:  # noqa: BLE001 - one odd file must not lose a run of thousands.
        return Outcome(path, error=f"{path}: could not be read ({type(error).__name__}: {error}).")


def read_batch(
    sources: Sequence[Source], model: Model, reading: ReadOptions, paper: "Overrides | None"
) -> list[Outcome]:
    """Read several ECGs, and drop the pages' pictures, which are large and which only a report needs."""
    outcomes = (read_one(source, model, reading, paper) for source in sources)
    return [replace(each, result=each.result and replace(each.result, picture=None)) for each in outcomes]


def read_all(
    sources: Sequence[Source], model: Model, reading: ReadOptions, paper: "Overrides | None" = None
) -> Iterator[Outcome]:
    """Read every source, in worker processes if there are many. Results keep the order of `sources`."""
    cost = sum(PAGE_COST if path_of(each).suffix.lower() in PAGE_SUFFIXES else 1 for each in sources)
    # A GPU's model cannot be sent to a worker, and a worker of the caller's own pool may start none.
    alone = model.method.device.type != "cpu" or multiprocessing.current_process().daemon
    workers = 1 if alone else max(min(cpu_count(), MOST_WORKERS, cost // WORKER_COST), 1)
    size = max(BATCH_COST * len(sources) // max(cost, 1), 1) if workers > 1 else 1
    jobs = (
        delayed(read_batch)(sources[at : at + size], model, reading, paper)
        for at in range(0, len(sources), size)
    )
    done = 0
    with (
        parallel_config(
            "loky", inner_max_num_threads=1, initializer=end_with_parent, initargs=(os.getpid(),)
        ),
        progress("reading") as show,
    ):
        for batch in Parallel(workers, return_as="generator", batch_size=1)(jobs):
            yield from batch
            done += len(batch)
            show(done / len(sources))


def row_of(outcome: Outcome) -> dict[str, Any]:
    return {
        "file": str(outcome.file),
        **(outcome.result.to_row() if outcome.result else {}),
        "error": outcome.error,
    }


def as_table(rows: Sequence[dict[str, Any]], model: Model) -> "pd.DataFrame":
    """The columns are the same whatever the rows hold, with the probabilities in the model's order."""
    import pandas as pd

    named = Classification("", (), Measurements(), (), None).to_row()
    table = pd.DataFrame(rows, columns=["file", *named, "error", *(f"p_{code}" for code in model.classes)])
    words = [column for column, value in named.items() if isinstance(value, str)]
    numbers = [column for column in table if column not in ("file", "error", *words)]
    return table.fillna(dict.fromkeys(words, "")).astype(dict.fromkeys(numbers, float))
