"""Age, sex and labels, as people write them."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from team_code.records.record import SEXES, Sex
from team_code.records.text import parse_number

# Data sets hide ages over 89, and PTB-XL writes them as 300.
_HIDDEN_AGE, _OVER_89, _OLDEST = 300, 90.0, 125
_AGE = re.compile(r"(?:>=?\s*)?(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?)\s*\+?\s*([a-z]*)\.?")
_PER_YEAR = {"": 1, "y": 1, "a": 1, "j": 1, "m": 12, "w": 52.18, "d": 365.25}
_SEPARATOR = re.compile(r"[,;|\t\n]")
_CODES = re.compile(r"\d+(?:\s+\d+)+")
_NO_LABEL = frozenset({"", "unknown", "nan", "n/a", "#n/a", "na", "null", "none", "-"})


class Facts(NamedTuple):
    """What is known of a record besides its signal."""

    labels: tuple[str, ...] = ()
    age: float | None = None
    sex: Sex | None = None


@lru_cache(maxsize=1024)
def parse_age(text: str) -> float | None:
    """Years, from `59`, `59 years`, `>89` or DICOM's `006M`. None for NaN, -1 and the like."""
    text = text.strip(" \t'\"").lower()
    if not (match := _AGE.fullmatch(text)) or match[2][:1] not in _PER_YEAR:
        return None
    years = (parse_number(match[1]) or 0) / _PER_YEAR[match[2][:1]]
    if years == _HIDDEN_AGE or (text.startswith(">") and years == 89):
        return _OVER_89
    return years if years <= _OLDEST else None


def years_between(born: date, recorded: date) -> float | None:
    years = recorded.year - born.year - ((recorded.month, recorded.day) < (born.month, born.day))
    return float(years) if 0 <= years <= _OLDEST else None


def parse_sex(text: str) -> Sex | None:
    return SEXES.get(text.strip(" \t'\".").lower())


def split_labels(text: str) -> list[str]:
    """The items of a list of labels, without empty ones and placeholders."""
    labels: list[str] = []
    for item in _SEPARATOR.split(text):
        item = item.strip(" '\"[]“”‘’")
        if item.lower() not in _NO_LABEL:
            labels += item.split() if _CODES.fullmatch(item) else [item]
    return labels
