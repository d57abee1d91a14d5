"""What diagnoses are called: SNOMED CT codes, their abbreviations, and PTB-XL's SCP statements."""

import csv
import re
from functools import lru_cache
from pathlib import Path


def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name(name).read_text("utf-8").splitlines()))


def _plain(text: str) -> str:
    """A name without its case, hyphens, plural ending or British spelling, for matching."""
    text = text.lower().replace("1st", "first").replace("2nd", "second").replace("atrioventricular", "av")
    return re.sub(r"[\s-]", "", text).replace("ae", "e").replace("z", "s").removesuffix("s")


_DIAGNOSES = _table("diagnoses.csv")
STATEMENTS = _table("statements.csv")

_CODE_BY_NAME = {_plain(row["name"]): row["code"] for row in _DIAGNOSES}
_CODE_BY_ABBREVIATION = {
    short.lower(): row["code"] for row in _DIAGNOSES for short in row["abbreviations"].split()
}
_CODE_BY_STATEMENT = {row["statement"]: row["code"] for row in STATEMENTS}
_ABBREVIATIONS = {row["code"]: row["abbreviations"].split()[0] for row in _DIAGNOSES}
_NAMES = {
    "N": "Normal rhythm",
    "A": "Atrial fibrillation",
    "O": "Other rhythm",
    "~": "Too noisy to classify",
    "other": "Other",
    "CD": "Conduction disturbance",
    "HYP": "Hypertrophy",
    "STTC": "ST or T change",
    **{row["statement"]: row["name"] for row in STATEMENTS},
    **{row["code"]: row["name"] for row in _DIAGNOSES},
}


@lru_cache(maxsize=4096)
def code_of(text: str) -> str:
    """The SNOMED code for an abbreviation or a name, such as `RBBB`; any other text unchanged."""
    return _CODE_BY_ABBREVIATION.get(text.strip().lower()) or _CODE_BY_NAME.get(_plain(text), text)


def snomed_of(label: str) -> str:
    """Like `code_of`, but PTB-XL's statements come first: its `AMI` is anterior, not acute."""
    return _CODE_BY_STATEMENT.get(label) or code_of(label)


def name_of(label: str) -> str:
    """A readable name for a label, or the label itself when it has none."""
    return _NAMES.get(label) or _NAMES.get(code_of(label), label)


def abbreviation_of(label: str) -> str:
    """The Challenge's abbreviation for a SNOMED code; any other label unchanged."""
    return _ABBREVIATIONS.get(label, label)


def is_known(label: str) -> bool:
    return label in _NAMES or code_of(label) in _NAMES


def is_snomed(label: str) -> bool:
    """Whether a label is the SNOMED code of an ECG diagnosis."""
    return label in _ABBREVIATIONS
