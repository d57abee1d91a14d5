"""Reading many files as version 0.2.0 did, with one outcome for each."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from team_code.models.model import Model
from team_code.records.reader import ReadOptions
from team_code.running.sources import Source
from team_code.workflows.classify import Outcome, classify_all, classify_batch, classify_source

if TYPE_CHECKING:
    from team_code.paper.digitize import Overrides


def refused(outcome: Outcome) -> Outcome:
    cure = "Run `twelvelead digitize` on it, which reads each."
    return Outcome(outcome.file, error=f"{outcome.file}: holds more than one ECG. {cure}")


def one_for_each_file(outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
    """A file of several ECGs gives one error, so that the outcomes still pair with the sources."""
    for outcome in outcomes:
        if not outcome.pages:
            yield outcome
        elif outcome.pages[0] == 0:
            yield refused(outcome)


def read_one(source: Source, model: Model, reading: ReadOptions, paper: "Overrides | None" = None) -> Outcome:
    return next(one_for_each_file(classify_source(source, model, reading, paper)))


def read_batch(
    sources: Sequence[Source], model: Model, reading: ReadOptions, paper: "Overrides | None"
) -> list[Outcome]:
    return list(one_for_each_file(iter(classify_batch(sources, model, reading, paper))))


def read_all(
    sources: Sequence[Source], model: Model, reading: ReadOptions, paper: "Overrides | None" = None
) -> Iterator[Outcome]:
    return one_for_each_file(classify_all(sources, model, reading, paper))
