"""The jobs that the worker runs. Each has its own imports, so that the server never loads torch."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal

from team_code.web.answers import Answer
from team_code.web.tasks import Given, Task
from team_code.web.worker import attempt

if TYPE_CHECKING:
    from team_code.models.model import Model
    from team_code.web.ecgs import Ecg

Download = Literal["report", "wfdb", "csv"]
Example = Literal["signal", "paper"]


def load(folder: Path | None, device: str, code: list[str] | None = None) -> Model:
    """Load the model and classify one simulated ECG, so that the user's first request is not slow."""
    from team_code.models.folder import open_model
    from team_code.records.writing import write_record
    from team_code.web.downloads import example_record

    model = open_model(folder, device, code)
    with TemporaryDirectory() as scratch:
        header = write_record(example_record(), Path(scratch))
        attempt(read, model, Task(header.name, (header,), header.parent, Given()), with_view=True)
    return model


def members(_: Model, path: Path) -> list[str]:
    """The names of the records in a file of many. Empty for any other file."""
    from team_code.running.sources import find_sources, path_of

    return [path_of(source).name for source in find_sources([path]) if source != path]


def read(model: Model, task: Task, with_view: bool) -> list[Answer]:
    """Classify each ECG of a task. The page's detailed view is made only if there is just one."""
    from team_code.web.ecgs import ecgs_of

    ecgs, answers = ecgs_of(task, model), []
    for ecg in ecgs:
        answer = attempt(answer_for, ecg, model, with_view and len(ecgs) == 1)
        answers.append(answer if isinstance(answer, Answer) else Answer.failed(ecg.task, answer))
    return answers


def answer_for(ecg: Ecg, model: Model, with_view: bool) -> Answer:
    from team_code.web.view import view_of

    result = ecg.read(model)
    view = view_of(ecg, result, model) if with_view else None
    reading = result.to_json() | {"warnings": list(result.warnings)}  # With their flags, for `asks`.
    return Answer(ecg.task, reading=reading, row=result.to_row(), view=view)


def trace(model: Model, task: Task, second: float) -> dict[str, Any]:
    from team_code.web.ecgs import record_of
    from team_code.web.view import trace_around

    return trace_around(record_of(task, model), second)


def download(model: Model, task: Task, kind: Download) -> bytes:
    from team_code.reports.record import record_report
    from team_code.web.downloads import samples_csv, wfdb_zip
    from team_code.web.ecgs import one_ecg, record_of

    if kind == "report":
        return record_report(one_ecg(task, model).read(model), model).encode(errors="replace")
    write = wfdb_zip if kind == "wfdb" else samples_csv
    return write(record_of(task, model), task.root / "download")


def table(model: Model, rows: list[dict[str, Any]]) -> bytes:
    from team_code.web.downloads import table_csv

    return table_csv(rows, model)


def example(_: Model, kind: Example) -> bytes:
    from team_code.web.downloads import example_page, example_record, samples_csv

    if kind == "paper":
        return example_page()
    with TemporaryDirectory() as scratch:
        return samples_csv(example_record(), Path(scratch))
