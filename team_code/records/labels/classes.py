"""Class sets: which diagnoses a model predicts, and how a record's labels map onto them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.records.labels.diagnoses import STATEMENTS, code_of, is_known, snomed_of
from team_code.records.labels.findings import ADDED_FINDINGS, CLINICAL, SINUS_RHYTHM

Headline = Literal["challenge_metric", "f_beta", "f_measure", "af_f1", "auroc"]

OTHER = "other"
# The Challenge counts each second code as the first: RBBB, PAC and PVC.
EQUIVALENTS = (("713427006", "59118001"), ("284470004", "63593006"), ("427172004", "17338001"))

CHALLENGE2020 = (
    *("270492004", "164889003", "164890007", "426627000", "713427006", "713426002", "445118002", "39732003"),
    *("164909002", "251146004", "698252002", "10370003", "284470004", "427172004", "164947007", "111975006"),
    *("164917005", "47665007", "427393009", "426177001", SINUS_RHYTHM, "427084000", "164934002", "59931005"),
)
# 2021 adds bundle branch block and poor R wave progression, and counts complete LBBB as LBBB.
CHALLENGE2021 = (*CHALLENGE2020, "6374002", "365413008")
EQUIVALENTS_2021 = (*EQUIVALENTS, ("164909002", "733534002"))
# Normal, AF, I-AVB, LBBB, RBBB, PAC, PVC, STD and STE: the order of CPSC2018's classes 1 to 9.
CPSC9 = (
    *(SINUS_RHYTHM, "164889003", "270492004", "164909002", "713427006"),
    *("284470004", "427172004", "429622005", "164931005"),
)


@dataclass(frozen=True)
class ClassSet:
    """The classes that a model predicts and that are scored.

    Attributes:
        name: The set's name, as `--classes` takes it.
        classes: The classes, usually SNOMED CT codes, in the order of the outputs.
        headline: The main metric, by which entries are ranked.
        exclusive: Whether each record has exactly one class.
        aliases: Pairs of a class and another label that counts as it. One label may count as several
            classes, as an inferolateral infarction does.
    """

    name: str
    classes: tuple[str, ...]
    headline: Headline = "auroc"
    exclusive: bool = False
    aliases: tuple[tuple[str, str], ...] = ()

    @cached_property
    def columns(self) -> dict[str, int]:
        """The position of each class, under its own name and under its aliases."""
        own = {name: column for column, name in enumerate(self.classes)}
        return {alias: own[name] for name, alias in self.aliases} | own

    @cached_property
    def _implied(self) -> dict[str, list[int]]:
        implied: dict[str, list[int]] = {}
        for name, alias in self.aliases:
            implied.setdefault(alias, []).append(self.classes.index(name))
        return implied

    def column_of(self, label: str) -> int | None:
        """The column for a code, an abbreviation or an SCP statement, or None if it is not in the set."""
        column = self.columns.get(label)
        return self.columns.get(snomed_of(label)) if column is None else column

    def encode(self, labels: Iterable[str]) -> NDArray[np.bool_]:
        """One record's labels, shaped (classes,). In a one-label set the earliest class wins."""
        labels = list(labels)
        found = [column for label in labels if (column := self.column_of(label)) is not None]
        found += [column for label in labels for column in self._implied.get(label, ())]
        if self.exclusive:
            fallback = [self.columns[OTHER]] if OTHER in self.columns else []
            found = sorted(found)[:1] or fallback
        row = np.zeros(len(self.classes), bool)
        row[found] = True
        return row

    def known(self, labels: Iterable[str], unknown: Iterable[str]) -> NDArray[np.bool_]:
        """Whether one record's truth is known, for each class. `unknown` are the labels that it may have."""
        if not (unknown := list(unknown)):
            return np.ones(len(self.classes), bool)
        has, may_have = self.among(labels), self.among(unknown)
        return np.full(len(has), has.any()) if self.exclusive else has | ~may_have

    def among(self, labels: Iterable[str]) -> NDArray[np.bool_]:
        """Every class that these labels name, even in a one-label set."""
        return (replace(self, exclusive=False) if self.exclusive else self).encode(labels)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"classes": list(self.classes), "aliases": list(map(list, self.aliases))}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "ClassSet":
        """Raises KeyError, TypeError or ValueError for anything that `to_json` did not write."""
        classes = tuple(map(str, saved["classes"]))
        aliases = tuple((str(name), str(alias)) for name, alias in saved["aliases"])
        if not classes or len(set(classes)) < len(classes) or any(name not in classes for name, _ in aliases):
            raise ValueError("the classes are missing or repeated")
        if saved["headline"] not in get_args(Headline):
            raise ValueError(f"unknown headline metric {saved['headline']!r}")
        return cls(str(saved["name"]), classes, saved["headline"], bool(saved["exclusive"]), aliases)


def _ptbxl_task(name: str, kind: str = "", level: str = "statement") -> ClassSet:
    """A task of PTB-XL's benchmark (Strodthoff et al. 2021): its statements of one kind, or their groups."""
    pairs = [(row[level], row["statement"]) for row in STATEMENTS if kind in row["kinds"]]
    classes = tuple(dict.fromkeys(group for group, _ in pairs))
    return ClassSet(f"ptbxl-{name}", classes, aliases=tuple(pair for pair in pairs if pair[0] != pair[1]))


SUPERCLASSES = replace(
    _ptbxl_task("superclass", "diagnostic", "superclass"), classes=("NORM", "MI", "STTC", "CD", "HYP")
)
PTBXL_TASKS = (
    SUPERCLASSES,
    _ptbxl_task("subclass", "diagnostic", "subclass"),
    *(_ptbxl_task(kind, kind) for kind in ("diagnostic", "form", "rhythm")),
    _ptbxl_task("all"),
)

NAMED_SETS = {
    named.name: named
    for named in (
        ClassSet("challenge2020", CHALLENGE2020, "challenge_metric", aliases=EQUIVALENTS),
        ClassSet("challenge2021", CHALLENGE2021, "challenge_metric", aliases=EQUIVALENTS_2021),
        ClassSet(
            CLINICAL,
            (*CHALLENGE2020, *ADDED_FINDINGS),
            aliases=(
                *EQUIVALENTS_2021,
                *((code, label) for code, labels in ADDED_FINDINGS.items() for label in labels.split()),
            ),
        ),
        ClassSet("cpsc9", CPSC9, "f_beta", aliases=(*EQUIVALENTS, ("427172004", "164884008"))),
        ClassSet(
            "urgent7",
            # AF, flutter, complete AV block, junctional rhythm, sinus node disease and WPW.
            ("164889003", "164890007", "27885002", "29320008", "60423000", "74390002", OTHER),
            "f_measure",
            exclusive=True,
            aliases=(
                *(("29320008", code) for code in ("426664006", "426995002", "426648003")),
                ("60423000", "65778007"),
                ("74390002", "195060002"),
            ),
        ),
        ClassSet("af2017", ("N", "A", "O", "~"), "af_f1", exclusive=True),
        *PTBXL_TASKS,
    )
}


def class_set(spec: str, seen: Iterable[Sequence[str]] = ()) -> ClassSet:
    """Get the class set that `--classes` names.

    Args:
        spec: A name from docs/scoring.md, "all", or labels separated by commas.
        seen: Each record's labels, from which "all" takes its classes.

    Returns:
        The class set.

    Raises:
        InputError: If `spec` is neither a set nor a label, or is "all" and no record has a label.
    """
    name = spec.strip().lower()
    if name in NAMED_SETS:
        return NAMED_SETS[name]
    present = {label for labels in seen for label in labels if label}
    if name != "all":
        return _listed_set(spec.strip(), present)
    if not present:
        raise InputError("--classes all: no record has a label. Add Dx to the headers, or pass --labels.")
    return ClassSet("all", tuple(sorted(present)))


def _listed_set(spec: str, present: set[str]) -> ClassSet:
    items = [item.strip() for item in spec.split(",") if item.strip()]
    is_list = "," in spec or spec.isdigit() or is_known(spec) or spec in present
    if not items or not is_list:
        names = [*NAMED_SETS, "all"]
        guess = "".join(f" Did you mean {close}?" for close in get_close_matches(spec.lower(), names, 1))
        raise InputError(
            f"--classes {spec!r} is neither a class set nor a label in the data.{guess} "
            f"Choose {', '.join(names)}, or a comma-separated list of labels."
        )
    if _are_superclasses(items, present):
        aliases = [pair for pair in SUPERCLASSES.aliases if pair[0] in items]
        return ClassSet(",".join(items), tuple(dict.fromkeys(items)), aliases=tuple(aliases))
    # An abbreviation becomes its code, unless the data itself is labelled with it.
    classes = tuple(dict.fromkeys(item if item in present else code_of(item) for item in items))
    aliases = []
    for name in classes:
        code = code_of(name)
        codes = next((pair for pair in EQUIVALENTS if code in pair), (code,))
        aliases += [(name, alias) for alias in codes if alias not in classes]
    return ClassSet(",".join(items), classes, aliases=tuple(aliases))


def _are_superclasses(items: list[str], present: set[str]) -> bool:
    """Whether these are PTB-XL's groups, although the Challenge has MI and CD as abbreviations of its own."""
    groups = set(SUPERCLASSES.classes)
    has_statements = any(code_of(statement) == statement in present for _, statement in SUPERCLASSES.aliases)
    return set(items) == groups or (
        has_statements and set(items) <= groups and not set(items) <= {"NORM", "MI"}
    )
