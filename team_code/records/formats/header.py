"""WFDB headers, in the standard's form and in the Challenge's dialects."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError
from team_code.records.facts import Facts, parse_age, parse_sex, split_labels
from team_code.records.formats.notes import read_notes
from team_code.records.formats.paper_mark import has_paper_comment
from team_code.records.labels.diagnoses import code_of
from team_code.records.limits import MAX_HEADER_BYTES, check_size, read_bytes
from team_code.records.text import decode, parse_number, quoted

_COUNT = re.compile(r"([0-9]{1,30})(?:\.0*)?")
_NUMBER = r"[+-]?(?:[0-9]{1,30}(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_IS_NUMBER = re.compile(rf"{_NUMBER}|nan", re.IGNORECASE).fullmatch
_RATE = re.compile(rf"({_NUMBER})(?:/.*|[Hh]z)?")
_STORAGE = re.compile(r"([0-9]{1,3})(?:x([0-9]{1,4}))?(?::([0-9]{1,6}))?(?:\+([0-9]{1,12}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(.*))?")
_SPACED_NAME = re.compile(r"\s*(\S+ .*?\.(?:mat|dat))\s(.*)", re.IGNORECASE)
_FACT = re.compile(r"[#<][ \t]*(?i:(age|sex|gender|dx))>?[ \t]*[:=]([^<#\n]*)")
_NOTE = re.compile(r"# ?((?:Warning|Doubtful leads):.*)")
# Nearly every signal line has all nine fields, and is read in one step.
_FULL_LINE = re.compile(
    r"(\S+) ([0-9]\S*) (\S+) [0-9]+ (-?[0-9]{1,10}) (-?[0-9]{1,10}) -?[0-9]+ [0-9]+ (\S+)"
)


class Storage(NamedTuple):
    format: int
    per_frame: int
    skew: int
    offset: int


class SignalLine(NamedTuple):
    file: str
    storage: Storage
    gain: float  # 0 where the signal is not calibrated.
    baseline: float
    unit: str
    first_value: float
    name: str


class Header(NamedTuple):
    rate: float | None
    samples: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]  # The name and length of each, in a multi-segment record.
    facts: Facts
    warnings: tuple[str, ...] = ()  # These three are comments that `write_record` leaves.
    doubtful_leads: tuple[str, ...] = ()
    from_paper: bool = False


class _Unexpected(Exception):
    """What a field should have been, and what it was."""


def read_header_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_HEADER_BYTES))


def header_facts(text: str) -> Facts:
    """Age, sex and Dx, whatever state the other lines are in."""
    labels: list[str] = []
    age, sex = None, None
    for key, value in _FACT.findall(text, max(text.find("#"), 0)):
        key = key.lower()
        if key == "dx":
            labels += map(code_of, split_labels(value))
        elif key == "age":
            age = parse_age(value)
        else:
            sex = parse_sex(value)
    return Facts(tuple(dict.fromkeys(labels)), age, sex)


def parse_header(text: str, origin: Path) -> Header:
    lines = [
        (number, line)
        for number, line in enumerate(map(str.strip, text.split("\n")), 1)
        if line and line[0] != "#"
    ]
    if not lines:
        raise InputError("has no record line. The header looks damaged; download it again.", origin=origin)
    number, line = lines[0]
    signals, segments = [], []
    try:
        segment_count, signal_count, rate, samples = _record_line(line)
        check_size(origin, signal_count, samples or 0)
        expected = segment_count or signal_count
        for number, line in lines[1:]:  # noqa: B007 (the handler reports the number)
            if segment_count:
                name, _, length = line.replace("\t", " ").rpartition(" ")
                segments.append((name.strip(), _count(length, "a segment's length")))
            else:
                signals.append(_signal_line(line))
    except _Unexpected as error:
        wanted, found = error.args
        raise InputError(
            f"expected {wanted}, found {quoted(found) if found else 'nothing'}. "
            "The header looks damaged; download it again.",
            origin=f"{origin}, line {number}",
        ) from None
    if len(lines) - 1 != expected or not expected:
        kind = "segments" if segment_count else "signals"
        raise InputError(
            f"announces {expected} {kind}, and {len(lines) - 1} follow. "
            "The header looks damaged; download it again.",
            origin=f"{origin}, line {lines[0][0]}",
        )
    warnings, doubtful, _ = read_notes(_NOTE.findall(text))
    facts, from_paper = header_facts(text), has_paper_comment(text)
    return Header(rate, samples, tuple(signals), tuple(segments), facts, warnings, doubtful, from_paper)


def _record_line(line: str) -> tuple[int, int, float | None, int | None]:
    """NAME[/SEGMENTS] SIGNALS [RATE [SAMPLES]]; the date and time that follow are not needed."""
    name, *fields = line.split(maxsplit=30)
    # A record renamed by hand may have spaces in its name.
    while len(fields) > 3 and not fields[0].isdigit() and not _RATE.fullmatch(fields[0]):
        name = fields.pop(0)
    signals, rate, samples = (*fields, "", "", "")[:3]
    segments = name.rpartition("/")[2] if "/" in name else ""
    signal_count = _count(signals, "the number of signals")
    match = _RATE.fullmatch(rate)
    if rate and not match:
        raise _Unexpected("a sampling rate", rate)
    return (
        int(segments) if re.fullmatch("[0-9]{1,6}", segments) else 0,
        signal_count,
        (parse_number(match[1]) or None) if match else None,
        (_count(samples, "a sample count") or None) if samples else None,
    )


def _count(field: str, meaning: str) -> int:
    if not (match := _COUNT.fullmatch(field)):
        raise _Unexpected(meaning, field)
    return int(match[1])


def _signal_line(line: str) -> SignalLine:
    """FILE FORMAT [GAIN [BITS [ZERO [FIRST [CHECKSUM [BLOCK]]]]]] [NAME]"""
    if full := _FULL_LINE.fullmatch(line):
        file, stored, scale, zero, first, name = full.groups()
        storage, gain, baseline, unit = _calibration(stored, scale)
        return SignalLine(
            file, storage, gain, int(zero) if baseline is None else baseline, unit, int(first), name
        )

    file, *fields = line.split()
    if "." not in file and (spaced := _SPACED_NAME.fullmatch(line[:500])):
        file, fields = spaced[1], spaced[2].split()
    storage, gain, baseline, unit = _calibration(*fields[:2])
    numbers = 2
    while numbers < min(len(fields), 7) and _IS_NUMBER(fields[numbers]):
        numbers += 1
    if numbers < 7 and len(fields) > numbers + 1 and _IS_NUMBER(fields[numbers + 1]) and len(fields) >= 7:
        raise _Unexpected("a number", fields[numbers])
    if baseline is None:
        baseline = (parse_number(fields[3]) or 0) if numbers > 3 else 0
    first_value = (parse_number(fields[4]) or 0) if numbers > 4 else 0
    return SignalLine(file, storage, gain, baseline, unit, first_value, " ".join(fields[numbers:]))


@lru_cache(maxsize=256)
def _calibration(storage: str = "", gain: str = "0") -> tuple[Storage, float, float | None, str]:
    if not (stored := _STORAGE.fullmatch(storage)):
        raise _Unexpected("a storage format such as 16", storage)
    if not (scale := _GAIN.fullmatch(gain)):
        raise _Unexpected("a gain such as 1000/mV", gain)
    code, per_frame, skew, offset = (int(part or 0) for part in stored.groups())
    baseline = parse_number(scale[2]) if scale[2] else None
    return (
        Storage(code, per_frame or 1, skew, offset),
        parse_number(scale[1]) or 0,
        baseline,
        scale[3] or "mV",
    )
