"""The ECGs that a task holds, and their readings. This runs in the worker."""

from dataclasses import dataclass, replace

from team_code.errors import InputError
from team_code.interpretation.classification import Classification
from team_code.models.model import Model
from team_code.paper.digitize import Digitized, Overrides, digitize_sheets, ecgs_in
from team_code.paper.images import count_pages
from team_code.records.reader import read_record
from team_code.records.record import Record
from team_code.web import limits
from team_code.web.tasks import Task
from team_code.workflows.classify import classify, classify_sheets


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
                raise InputError(str(error).removeprefix(f"{self.record.name}: ")) from error
        elif self.task.given.join:
            result = classify_sheets(self.task.paths, model)
        else:
            result = classify(self.task.paths[0], model)
        return replace(
            result,
            warnings=tuple(map(self.task.without_folder, result.warnings)),
            picture=self.paper.overlay if self.paper else result.picture,
        )


def ecgs_of(task: Task, model: Model) -> list[Ecg]:
    given = task.given
    if not task.is_paper:
        return [Ecg(task, read_record(task.paths[0], given.reading))]
    if model.method.reads_images:
        return [Ecg(task)]
    if (pages := sum(map(count_pages, task.paths))) > limits.MOST_PAGES:
        raise InputError(
            f"has {pages} pages, and the limit is {limits.MOST_PAGES}. Use `twelvelead digitize`."
        )
    overrides = Overrides.checked(given.layout, given.speed, given.gain, given.chest_gain)
    if given.join:
        paper = digitize_sheets(task.paths, overrides)
        return [Ecg(task, paper.record, paper)]
    return ecgs_on_pages(task, overrides)


def ecgs_on_pages(task: Task, overrides: Overrides) -> list[Ecg]:
    found = list(ecgs_in(task.paths[0], overrides, task.part or None))
    papers = [each.result for each in found if isinstance(each.result, Digitized)]
    errors = [each.result for each in found if isinstance(each.result, InputError)]
    if not papers:
        raise errors[0] if errors else InputError("has no pages.")
    if len(papers) == 1:
        # As in `classify`, a cover page or a letter beside the one ECG is only a warning.
        passed_over = [task.without_folder(str(each).removeprefix(f"{task.paths[0]}, ")) for each in errors]
        record = papers[0].record
        return [Ecg(task, replace(record, warnings=(*record.warnings, *passed_over)), papers[0])]
    ecgs = []
    for pages, result in found:
        own = replace(task, name=f"{task.name}, page {pages[0] + 1}", part=pages)
        ecgs.append(
            Ecg(own, error=result) if isinstance(result, InputError) else Ecg(own, result.record, result)
        )
    return ecgs


def one_ecg(task: Task, model: Model) -> Ecg:
    first, *others = ecgs_of(task, model)
    if others:
        raise InputError("holds several ECGs. Choose one of them.")
    return first


def record_of(task: Task, model: Model) -> Record:
    if record := one_ecg(task, model).record:
        return record
    raise InputError(f"gives no signal, because {model.method_name} reads the picture's pixels.")
