"""The ECGs that a task holds, and their readings. This runs in the worker."""

from dataclasses import dataclass, replace

from team_code.errors import InputError
from team_code.interpretation.classification import Classification
from team_code.models.model import Model
from team_code.paper.digitize import Digitized, Overrides
from team_code.paper.images import count_pages
from team_code.records.record import Record
from team_code.running import sources
from team_code.web import limits
from team_code.web.tasks import Task
from team_code.workflows.classify import classify, classify_ecg, ecgs_for


@dataclass(frozen=True)
class Ecg:
    """One ECG, and a `task` that selects only it. `record` is None if the model reads pages as images."""

    task: Task
    record: Record | None = None
    paper: Digitized | None = None
    error: InputError | None = None

    def read(self, model: Model) -> Classification:
        if self.error:
            raise self.error
        if self.record:
            try:
                result = classify(self.record, model)
            except InputError as error:  # The error names the record, but the user knows only the file.
                raise InputError(error.message.detail) from error
        else:
            [ecg] = ecgs_for(model, self.task.source, self.task.given.reading, None)
            result = classify_ecg(ecg, model)
        return replace(
            result,
            warnings=tuple(map(self.task.without_folder, result.warnings)),
            picture=self.paper.overlay if self.paper else result.picture,
        )


def ecgs_of(task: Task, model: Model) -> list[Ecg]:
    given, overrides = task.given, None
    if task.is_paper:
        if model.method.reads_images:
            return [Ecg(task)]
        if (pages := sum(map(count_pages, task.paths))) > limits.MOST_PAGES:
            raise InputError(
                f"has {pages} pages, and the limit is {limits.MOST_PAGES}. Use `twelvelead digitize`."
            )
        overrides = Overrides.checked(given.layout, given.speed, given.gain, given.chest_gain)
    ecgs = sources.read_ecgs(task.source, given.reading, overrides, pages=task.part or None)
    return [of_task(task, ecg) for ecg in ecgs]


def of_task(task: Task, ecg: sources.Ecg) -> Ecg:
    if ecg.pages:
        task = replace(task, name=f"{task.name}, page {ecg.pages[0] + 1}", part=ecg.pages)
    record = ecg.record and replace(ecg.record, warnings=tuple(map(task.without_folder, ecg.record.warnings)))
    return Ecg(task, record, ecg.paper, ecg.error)


def one_ecg(task: Task, model: Model) -> Ecg:
    first, *others = ecgs_of(task, model)
    if others:
        raise InputError("holds several ECGs. Choose one of them.")
    return first


def record_of(task: Task, model: Model) -> Record:
    if record := one_ecg(task, model).record:
        return record
    raise InputError(f"gives no signal, because {model.method_name} reads the picture's pixels.")
