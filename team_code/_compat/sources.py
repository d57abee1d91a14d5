"""The ways in which version 0.2.0 turned a file into an ECG, before one function did it for every caller."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from team_code.records.folders.entry import Entry
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Record
from team_code.running.preparing import Prepared, Preparer, prepare_image
from team_code.running.sources import Ecg, Source, only_ecg, path_of, read_ecgs

if TYPE_CHECKING:
    from team_code.interpretation.classification import Classification
    from team_code.models.model import Model
    from team_code.paper.digitize import Overrides
    from team_code.web import ecgs as web
    from team_code.web.tasks import Task


def one_ecg(
    source: Source, reading: ReadOptions, paper: "Overrides | None" = None, as_image: bool = False
) -> Ecg:
    ecgs = read_ecgs(source, reading, paper, as_image=as_image)
    return only_ecg(ecgs, path_of(source), "Run `twelvelead digitize` on it, which reads each.")


def read_ecg(
    path: Path, model: "Model", reading: ReadOptions, paper: "Overrides | None" = None
) -> tuple[Record | None, NDArray[np.uint8] | None]:
    ecg = one_ecg(path, reading, paper, model.method.reads_images)
    return ecg.record, ecg.picture


def classify_sheets(
    paths: Sequence[Path], model: "Model", paper: "Overrides | None" = None
) -> "Classification":
    from team_code.workflows.classify import classify_ecg, ecgs_for

    return classify_ecg(next(ecgs_for(model, tuple(paths), NO_OPTIONS, paper)), model)


def digitized(entry: Entry) -> Record:
    from team_code.paper.digitize import digitize

    return replace(digitize(entry.path).record, age=entry.age, sex=entry.sex)


def read_labelled(entry: Entry, reading: ReadOptions) -> Record:
    from team_code.workflows.convert import with_snomed_labels

    record = one_ecg(entry, reading).record
    assert record
    return with_snomed_labels(record)


def prepare_picture(method: Preparer, entry: Entry, training: bool) -> Prepared:
    from team_code.paper.images import load_image

    return prepare_image(method, load_image(entry.path), training)


def ecgs_on_pages(task: "Task", overrides: "Overrides") -> "list[web.Ecg]":
    from team_code.web.ecgs import of_task

    return [of_task(task, ecg) for ecg in read_ecgs(task.paths[0], paper=overrides, pages=task.part or None)]
