"""From ECGs to their readings: one at a time, or many files and folders on every core."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import cpu_count
from numpy.typing import NDArray

from team_code.errors import DeviceError, InputError
from team_code.interpretation.classes import classes_of, learnt
from team_code.interpretation.classification import Classification
from team_code.interpretation.findings import read_classes
from team_code.interpretation.summary import sum_up
from team_code.interpretation.whole_record import classify_record
from team_code.models.model import Model
from team_code.progress import progress
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Record
from team_code.running.batches import MOST_WORKERS
from team_code.running.ordered_map import ordered_map
from team_code.running.sources import (
    Ecg,
    Sheets,
    Source,
    error_message,
    is_page,
    only_ecg,
    path_of,
    read_ecgs,
)

if TYPE_CHECKING:
    from team_code.paper.digitize import Overrides

PAGE_COST = 25  # A page takes about as long as this many signal files.
BATCH_COST, WORKER_COST = 50, 100  # A worker takes about as long to start as 100 signal files.


@dataclass(frozen=True)
class Outcome:
    """The result for one ECG of many.

    Attributes:
        file: The file that holds it.
        result: Its reading, or None if it could not be read.
        error: Why it could not be read. Otherwise empty.
        pages: Its pages, counted from 0, if the file holds several ECGs.
    """

    file: Path
    result: Classification | None = None
    error: str = ""
    pages: tuple[int, ...] = ()

    @property
    def place(self) -> str:
        return f"{self.file}, page {self.pages[0] + 1}" if self.pages else str(self.file)

    def to_json(self) -> dict[str, Any]:
        return {"file": str(self.file), **(self.result.to_json() if self.result else {"error": self.error})}


def classify(
    ecg: Record | Path | str,
    model: Model,
    reading: ReadOptions = NO_OPTIONS,
    paper: "Overrides | None" = None,
) -> Classification:
    """Read one ECG.

    Args:
        ecg: A record, or the path of a signal file or of a page's image or PDF.
        model: The trained model whose probabilities the reading uses.
        reading: The leads to keep, and what a signal file may not say itself, such as its rate and unit.
        paper: What is known of a page, such as its layout or speed. By default it is found from the page.

    Returns:
        The findings, the measurements and the faults of the recording.

    Raises:
        InputError: If the file cannot be read or classified, or holds several ECGs. The message names it.
    """
    source = ecg if isinstance(ecg, Record) else Path(ecg)
    ecgs = ecgs_for(model, source, reading, paper)
    cure = "`team_code.classify_table` and `twelvelead classify` read each."
    return classify_ecg(only_ecg(ecgs, source, cure), model)


def classify_ecg(ecg: Ecg, model: Model) -> Classification:
    if ecg.error:
        raise ecg.error
    try:
        if ecg.record:
            return replace(classify_record(ecg.record, model), picture=ecg.picture)
        assert ecg.image is not None
        return classify_picture(ecg.name, ecg.image, model)
    except DeviceError:
        raise
    except InputError as error:
        raise error.about(ecg.place) from error


def classify_picture(name: str, picture: NDArray[np.uint8], model: Model) -> Classification:
    [classes] = classes_of(
        model, model.probabilities_of([model.method.prepare_image(picture, training=False)])
    )
    reading = sum_up(read_classes(learnt(model, classes)), (), complete=False)
    return Classification(name, classes, None, (), None, picture, reading)


def ecgs_for(
    model: Model, source: Source | Sheets | Record, read_options: ReadOptions, paper: "Overrides | None"
) -> Iterator[Ecg]:
    """A source's ECGs, in the form that this model reads."""
    if isinstance(source, tuple) and model.method.reads_images:
        raise InputError(
            f"{model.method_name} reads one picture, so it cannot join sheets. Use another model."
        )
    return read_ecgs(source, read_options, paper, as_image=model.method.reads_images)


def classify_source(
    source: Source, model: Model, read_options: ReadOptions, paper: "Overrides | None"
) -> Iterator[Outcome]:
    """An outcome for each ECG of a source, or one that says why it has none."""
    path = path_of(source)
    try:
        for ecg in ecgs_for(model, source, read_options, paper):
            try:
                yield Outcome(path, classify_ecg(ecg, model), pages=ecg.pages)
            except InputError as error:
                yield Outcome(path, error=error_message(ecg.place, error), pages=ecg.pages)
    except Exception as error:  # noqa: BLE001 - one odd file must not lose a run of thousands.
        yield Outcome(path, error=error_message(path, error))


def classify_batch(
    sources: Sequence[Source], model: Model, read_options: ReadOptions, paper: "Overrides | None"
) -> list[Outcome]:
    """Read several sources, and drop the pages' pictures, which are large and which only a report needs."""
    outcomes = (each for source in sources for each in classify_source(source, model, read_options, paper))
    return [replace(each, result=each.result and replace(each.result, picture=None)) for each in outcomes]


def classify_all(
    sources: Sequence[Source], model: Model, read_options: ReadOptions, paper: "Overrides | None" = None
) -> Iterator[Outcome]:
    """Read every source, in worker processes if there are many. Results keep the order of `sources`."""
    cost = sum(PAGE_COST if is_page(source) else 1 for source in sources)
    workers = min(cpu_count(), MOST_WORKERS, cost // WORKER_COST)
    # A GPU's model cannot be sent to a worker.
    workers = workers if workers > 1 and model.method.device.type == "cpu" else 0
    size = max(BATCH_COST * len(sources) // cost, 1) if workers else 1
    batches = [sources[at : at + size] for at in range(0, len(sources), size)]
    read = partial(classify_batch, model=replace(model, tables={}), read_options=read_options, paper=paper)
    with ordered_map(read, batches, workers, signal_bytes) as pending, progress("reading") as show:
        for done, result in enumerate(pending, 1):
            yield from result()
            show(done / len(batches))


def signal_bytes(outcomes: Sequence[Outcome]) -> int:
    return sum(each.result.record.signal.nbytes for each in outcomes if each.result and each.result.record)
