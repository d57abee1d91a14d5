"""What a folder of records holds, and what is wrong with it."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from team_code.errors import InputError, log
from team_code.messages import as_message, heading_of
from team_code.records.assembly import NO_SIGNAL
from team_code.records.fingerprint import fingerprint
from team_code.records.folders import Entry
from team_code.records.folders.search import search_folder
from team_code.records.formats.registry import format_of
from team_code.records.labels.classes import ClassSet, class_set
from team_code.records.labels.columns import Table
from team_code.records.labels.diagnoses import is_known, name_of
from team_code.records.reader import NO_OPTIONS, ReadOptions
from team_code.records.record import LEADS, Record

UNREADABLE, UNRECOGNISED = "unreadable", "not recognised"
_EXAMPLES = 10
_PROGRESS_EVERY = 5000


@dataclass
class Survey:
    """What `check` found.

    `holds` counts the records by property, such as their source, and then by its value. `problems` has a
    list of lines for each kind of problem.
    """

    folder: Path
    records: int = 0
    holds: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    seconds: list[float] = field(default_factory=list)
    ages: list[float] = field(default_factory=list)
    patients: int = 0
    class_set: str = ""
    classes: dict[str, int] = field(default_factory=dict)
    other_labels: Counter[str] = field(default_factory=Counter)
    problems: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    @property
    def unreadable(self) -> int:
        return len(self.problems.get(UNREADABLE, ()))

    @property
    def unrecognised(self) -> int:
        return len(self.problems.get(UNRECOGNISED, ()))

    def to_json(self) -> dict[str, Any]:
        return {
            "records": self.records,
            "unreadable": self.unreadable,
            "unrecognised": self.unrecognised,
            "patients": self.patients or None,
            **self.holds,
            "seconds": _spread(self.seconds),
            "ages": _spread(self.ages),
            "class_set": self.class_set,
            "classes": self.classes,
            "other_labels": self.other_labels,
            "problems": self.problems,
        }

    def to_text(self, everything: bool = False) -> str:
        limit = None if everything else _EXAMPLES
        others = f"; {_count(self.unrecognised, 'other file')} not recognised" * bool(self.unrecognised)
        lines = [
            f"{self.folder}: {_count(self.records, 'record')}, {self.unreadable:,} unreadable{others}",
            "",
        ]
        for aspect, counts in self.holds.items():
            values = [f"{value} ({count:,})" for value, count in counts.most_common()]
            lines.append(f"{aspect.title():<9} {', '.join(_first(values, limit))}")
        for title, spread, unit in (
            ("Lengths", _spread(self.seconds), "s"),
            ("Ages", _spread(self.ages), "years"),
        ):
            if spread:
                low, median, high = (f"{spread[name]:.4g}" for name in ("min", "median", "max"))
                lines.append(f"{title:<9} {low} to {high} {unit}, median {median} (of {spread['count']:,})")
        if self.patients:
            lines.append(f"Patients  {self.patients:,}")

        if self.classes:
            lines += ["", f"Classes of {self.class_set}", *_label_lines(self.classes.items())]
        if self.other_labels:
            title = "Other labels" if self.classes else "Labels"
            lines += ["", title, *_first(_label_lines(self.other_labels.most_common()), limit, "  ")]
        for kind in sorted(self.problems, key=lambda kind: (kind != UNREADABLE, kind)):
            found = [f"  {line}" for line in self.problems[kind]]
            lines += ["", f"{kind.capitalize()} ({len(found):,})", *_first(found, limit, "  ")]
        return "\n".join(lines if self.problems else [*lines, "", "No problems found."])


def check_folder(
    folder: Path, labels: Table | None = None, classes: str | None = None, options: ReadOptions = NO_OPTIONS
) -> Survey:
    """Read every record of a folder once, and note what it holds and what is wrong.

    Args:
        folder: The folder, which is searched with its subfolders.
        labels: A label table, which replaces the records' own labels.
        classes: The class set to count labels in. By default challenge2020, if any label belongs to it.
        options: The rate, unit and lead names to use where a file does not state them.

    Returns:
        The counts and the problems. An unreadable record is a problem, and raises no error.

    Raises:
        InputError: If the folder holds no record, or the table or the class set cannot be used.
    """
    entries, unrecognised = search_folder(folder, labels, pages=True)
    survey = Survey(folder, len(entries), patients=len({entry.patient for entry in entries} - {None}))
    if unrecognised:
        survey.problems[UNRECOGNISED] = unrecognised
    labelled: dict[str, tuple[str, ...]] = {}
    copies: dict[str, list[str]] = defaultdict(list)
    for done, entry in enumerate(entries, 1):
        try:
            if entry.is_page:
                labelled[entry.key] = _note_page(survey, entry)
            else:
                record = entry.read(options)
                labelled[entry.key] = record.labels
                _note_record(survey, entry, record)
                if not any(as_message(warning).code == NO_SIGNAL for warning in record.warnings):
                    copies[fingerprint(record)].append(entry.key)
            survey.holds["sources"][entry.source] += 1
            if entry.fold is not None:
                survey.holds["folds"][str(entry.fold)] += 1
        except InputError as error:
            survey.problems[UNREADABLE].append(str(error))
        if done % _PROGRESS_EVERY == 0:
            log.info("read %d of %d records", done, len(entries))

    for keys in copies.values():
        if len(keys) > 1:
            differ = len({frozenset(labelled[key]) for key in keys}) > 1
            survey.problems["duplicates"].append(" = ".join(keys) + (" (with different labels)" * differ))
    _note_labels(survey, labelled, class_set(classes or "challenge2020", labelled.values()), bool(classes))
    return survey


def _note_page(survey: Survey, entry: Entry) -> tuple[str, ...]:
    from team_code.paper.images import load_image

    load_image(entry.path)
    survey.holds["formats"]["page"] += 1
    return entry.read_labels()


def _note_record(survey: Survey, entry: Entry, record: Record) -> None:
    missing = [lead for lead in LEADS if lead not in record.leads]
    survey.holds["formats"][format_of(entry.path).name] += 1
    survey.holds["rates"][f"{record.rate:g} Hz"] += 1
    survey.holds["leads"][" ".join(record.leads) if missing else "all 12"] += 1
    survey.holds["sexes"][record.sex or "unknown"] += 1
    survey.seconds.append(record.seconds)
    if record.age is not None:
        survey.ages.append(record.age)
    # A recording with no standard lead at all, such as a single-lead one, is not missing any.
    if 0 < len(missing) < len(LEADS):
        survey.problems["missing leads"].append(f"{entry.key}: {', '.join(missing)}")
    if record.doubtful_leads:
        survey.problems["doubtful leads"].append(f"{entry.key}: {', '.join(record.doubtful_leads)}")
    for warning in map(as_message, record.warnings):
        survey.problems[heading_of(warning.code) or "warnings"].append(f"{entry.key}: {warning.detail}")


def _note_labels(
    survey: Survey, labelled: dict[str, tuple[str, ...]], classes: ClassSet, chosen: bool
) -> None:
    counts = Counter(label for labels in labelled.values() for label in labels)
    survey.other_labels = Counter(
        {label: n for label, n in counts.items() if classes.column_of(label) is None}
    )
    if chosen or len(survey.other_labels) < len(counts):
        totals = Counter(
            classes.classes[column]
            for labels in labelled.values()
            for column in classes.encode(labels).nonzero()[0]
        )
        survey.class_set, survey.classes = classes.name, {name: totals[name] for name in classes.classes}

    unknown = {label for label in survey.other_labels if not is_known(label)}
    examples: dict[str, str] = {}
    for key, labels in labelled.items():
        if not labels:
            survey.problems["no labels"].append(key)
        for label in unknown.intersection(labels):
            examples.setdefault(label, key)
    for label, key in sorted(examples.items()):
        survey.problems["unknown codes"].append(
            f"{label}: in {_count(counts[label], 'record')}, first in {key}"
        )


def _spread(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    return {"count": len(values), "min": min(values), "median": statistics.median(values), "max": max(values)}


def _label_lines(counts: Iterable[tuple[str, int]]) -> list[str]:
    return [
        f"  {count:>7,}  {label:<15} {'' if name_of(label) == label else name_of(label)}".rstrip()
        for label, count in counts
    ]


def _first(lines: list[str], limit: int | None, indent: str = "") -> list[str]:
    if limit is None or len(lines) <= limit + 1:
        return lines
    return [*lines[:limit], f"{indent}and {len(lines) - limit:,} more (--all lists them)"]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
