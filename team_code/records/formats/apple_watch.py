"""The Health app's export of an Apple Watch ECG.

Its titles are in the phone's language, so it is known by its structure: lines of a title and a value,
which end with the rate, the lead and the unit, and then one sample to a line.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from team_code.errors import InputError
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts
from team_code.records.limits import read_bytes
from team_code.records.record import Record
from team_code.records.text import decode, parse_number
from team_code.records.units import ReadOptions, units_per_millivolt

_MAX_BYTES, _MOST_TITLE_LINES = 2**24, 40
# An unquoted decimal comma splits a sample in two cells, which a spreadsheet saves with its own delimiter.
_SAMPLE = re.compile(r"[+-]?\d[\d '’.,;\t]*(?:[eE][+-]?\d+)?")
_TITLED = re.compile(r"[^,;\t]+[,;\t](.+)")
_RATE = re.compile(r"\D*(\d{3}(?:[.,;\t]\d+)?)\s*[^\d\s.,;-]\D*")
_LEAD = re.compile(r"(?<![A-Za-z])(?:I{1,3}|V[1-6]|aV[RLF])(?![A-Za-z])")
_DEVICE = re.compile(r"Watch\d+[,;\t]\d")
_ARABIC_MARKS = str.maketrans({"\u066b": ".", "\u066c": "", "\u061c": ""})


class _Titles(NamedTuple):
    rate: float | None
    lead: str
    unit: str
    lines: int


def starts_as_apple_watch(start: bytes) -> bool:
    return _titles(_lines(start)) is not None


def read_apple_watch(path: Path, options: ReadOptions) -> Record:
    lines = _lines(read_bytes(path, _MAX_BYTES))
    if not (titles := _titles(lines)):
        raise InputError("is not laid out as an Apple Watch ECG. Export it again.", origin=path)
    cells = [(number, line) for number, line in enumerate(lines, 1) if line and number > titles.lines]
    # Nearly every sample has a decimal mark, and only those over 1 mV may group their thousands.
    points = sum("." in line for _, line in cells) > len(cells) / 2
    values = [
        parse_number(line.replace(",", "") if points else re.sub(r"[;\t]", ",", line.replace(".", "")))
        for _, line in cells
    ]
    if None in values:
        raise InputError(
            "expected a sample. Export it again.", origin=f"{path}, line {cells[values.index(None)][0]}"
        )

    unit, warnings = titles.unit, list[str]()
    if not units_per_millivolt(unit):
        options = options.assuming("every Apple Watch export", None, "uV", warnings)
    signal = to_millivolts(np.array([values], float), [options.per_millivolt(path, unit)])
    lead = match[0] if (match := _LEAD.search(titles.lead)) else "I"
    return assemble(
        path, signal, [lead], titles.rate or options.rate_for(path), Facts(), warnings, options, [unit]
    )


def _lines(content: bytes) -> list[str]:
    text = re.sub(r" *([,;\t]) *", r"\1", decode(content).replace('"', ""))
    return [
        line.strip(" ,;\t")
        for line in (text if text.isascii() else text.translate(_ARABIC_MARKS)).split("\n")
    ]


def _titles(lines: list[str]) -> _Titles | None:
    count = next((at for at, line in enumerate(lines[:_MOST_TITLE_LINES]) if _SAMPLE.fullmatch(line)), 0)
    titles = [line[:200] for line in lines[:count] if line]
    values = [match[1].strip(" ,;\t") for line in titles if (match := _TITLED.fullmatch(line))]
    samples = [line for line in lines[count : count + 20] if line]
    if len(values) < 4 or any(len(re.findall(r"[.,;\t]", line)) > 2 for line in samples):
        return None
    rates = [match[1] for match in map(_RATE.fullmatch, values) if match]
    rate = parse_number(re.sub(r"[;\t]", ",", rates[-1])) if rates else None
    last = max((at for at, value in enumerate(values) if at and units_per_millivolt(value)), default=-1)
    # Another program's export may have the same three titles, and others that must be obeyed.
    is_apple = any(map(_DEVICE.search, titles)) or (rate and 510 < rate < 514 and len(titles) > 6)
    return (
        _Titles(rate, values[last - 1], values[last], count) if is_apple and values[last].isalpha() else None
    )
