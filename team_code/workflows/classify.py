"""One ECG, from a record or a file, to its reading."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.interpretation.classes import classes_of, learnt
from team_code.interpretation.classification import Classification
from team_code.interpretation.findings import read_classes
from team_code.interpretation.summary import sum_up
from team_code.interpretation.whole_record import classify_record
from team_code.learning.devices import DeviceError
from team_code.models.model import Model
from team_code.records.folders.listing import PAGE_SUFFIXES
from team_code.records.reader import NO_OPTIONS, ReadOptions, read_record
from team_code.records.record import Record

if TYPE_CHECKING:
    from team_code.paper.digitize import Overrides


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
        reading: What a signal file may not say itself, such as its sampling rate and unit.
        paper: What is known of a page, such as its layout or speed. By default it is found from the page.

    Returns:
        The findings, the measurements and the faults of the recording.

    Raises:
        InputError: If the file cannot be read or classified. The message names it.
    """
    record, picture = (ecg, None) if isinstance(ecg, Record) else read_ecg(Path(ecg), model, reading, paper)
    try:
        if record:
            return replace(classify_record(record, model), picture=picture)
        assert picture is not None
        return classify_picture(Path(str(ecg)).stem, picture, model)
    except DeviceError:
        raise
    except InputError as error:
        raise InputError(f"{ecg.name if isinstance(ecg, Record) else ecg}: {error}") from error


def read_ecg(
    path: Path, model: Model, reading: ReadOptions, paper: "Overrides | None" = None
) -> tuple[Record | None, NDArray[np.uint8] | None]:
    """A file's record and, for a page, its picture. A model that classifies images gets no record."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. `team_code.classify_table` reads many ECGs.")
    if path.suffix.lower() not in PAGE_SUFFIXES:
        return read_record(path, reading), None
    from team_code.paper.digitize import Overrides, digitize_file
    from team_code.paper.images import load_image

    if model.method.reads_images:
        return None, load_image(path)
    page = digitize_file(path, paper or Overrides())
    return page.record, page.overlay


def classify_sheets(paths: Sequence[Path], model: Model, paper: "Overrides | None" = None) -> Classification:
    """Read files that are the sheets of one ECG."""
    from team_code.paper.digitize import digitize_sheets

    if model.method.reads_images:
        raise InputError(
            f"{model.method_name} reads one picture, so it cannot join sheets. Use another model."
        )
    page = digitize_sheets(paths, paper)
    return replace(classify(page.record, model), picture=page.overlay)


def classify_picture(name: str, picture: NDArray[np.uint8], model: Model) -> Classification:
    [classes] = classes_of(
        model, model.probabilities_of([model.method.prepare_image(picture, training=False)])
    )
    reading = sum_up(read_classes(learnt(model, classes)), (), complete=False)
    return Classification(name, classes, None, (), None, picture, reading)
