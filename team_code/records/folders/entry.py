"""A record that has been found, and not yet read."""

from dataclasses import dataclass, replace
from pathlib import Path

from team_code.errors import InputError
from team_code.records.facts import Facts
from team_code.records.folders.listing import PAGE_SUFFIXES
from team_code.records.formats.arrays import containing_file
from team_code.records.formats.registry import format_of
from team_code.records.formats.wfdb_records import wfdb_files
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import Record, Sex, stem_of


@dataclass(frozen=True, slots=True)
class Entry:
    """A record in a folder. Call `read` for its samples.

    Attributes:
        path: Its file, or FILE/NAME in a file of many records.
        key: A name that is unique in the folder. The output file is named after it.
        source: The hospital or data set that it comes from; see docs/input-formats.md.
        patient: The patient's ID. This and the fields below are None unless a table gives them.
        fold: Its cross-validation fold.
        labels: The labels that replace the file's own.
        age: The age in years.
        sex: "female" or "male".
        unknown: The labels that its table has no answer for.
        stated: Those that its table answers with yes or no.
    """

    path: Path
    key: str
    source: str
    patient: str | None = None
    fold: int | None = None
    labels: tuple[str, ...] | None = None
    age: float | None = None
    sex: Sex | None = None
    unknown: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return stem_of(self.path.name)

    @property
    def is_page(self) -> bool:
        return self.path.suffix.lower() in PAGE_SUFFIXES

    def files(self) -> list[Path]:
        """The files that the signal is read from. Label tables are not among them."""
        if self.path.suffix.lower() == ".hea":
            return wfdb_files(self.path)
        return [containing_file(self.path) or self.path]

    def read(self, options: ReadOptions = NO_OPTIONS) -> Record:
        if self.is_page:
            raise InputError(
                "is a page, not a signal. Turn it into one with `twelvelead digitize`.", origin=self.path
            )
        record = format_of(self.path).read(self.path, options)
        own = Facts(record.labels, record.age, record.sex)
        if (facts := self._over(own)) == own:
            return record
        return replace(record, labels=facts.labels, age=facts.age, sex=facts.sex)

    def read_labels(self) -> tuple[str, ...]:
        return self.read_facts().labels if self.labels is None else self.labels

    def read_facts(self) -> Facts:
        """The labels, age and sex. This works even if the signal is damaged."""
        return self._over(Facts() if self.is_page else format_of(self.path).read_facts(self.path))

    def _over(self, own: Facts) -> Facts:
        return Facts(
            own.labels if self.labels is None else self.labels,
            own.age if self.age is None else self.age,
            self.sex or own.sex,
        )
