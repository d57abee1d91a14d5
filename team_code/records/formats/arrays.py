"""Making a record from an array of samples and the variables that are stored with it."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts, parse_age, parse_sex
from team_code.records.formats.columns import rate_from_times
from team_code.records.formats.variables import (
    Place,
    Variables,
    as_list,
    facts_around,
    find_places,
    is_numeric,
    lead_arrays,
    value_at,
)
from team_code.records.leads import is_ecg
from team_code.records.limits import ANY_SIZE, check_size, checked_file_size, parsing
from team_code.records.record import LEADS, Record
from team_code.records.text import parse_number, quoted
from team_code.records.units import ReadOptions

_CODE_SHAPE, _CODE_RATE = (4096, len(LEADS)), 400.0
_CACHED_FROM_BYTES = 2**17


@dataclass(frozen=True)
class ArrayFile:
    """A format that stores named variables. A record in a file of many has the path FILE/NAME."""

    name: str
    open: Callable[[Path], AbstractContextManager[Variables]]

    def members(self, path: Path) -> list[str]:
        """The names of the records in the file, or [""] if it holds one, or [] if it holds none."""
        with parsing(path, self.name), self.open(path) as variables:
            return list(find_places(path, variables))

    def read(self, path: Path, options: ReadOptions) -> Record:
        file = containing_file(path) or path
        with parsing(file, self.name), self.open(file) as variables:
            return record_at(path, variables, self._place(path, file, variables), options)

    def read_facts(self, path: Path) -> Facts:
        file = containing_file(path) or path
        with parsing(file, self.name), self.open(file) as variables:
            place = self._place(path, file, variables)
            return _facts(facts_around(variables, place.keys), place.row)

    def _place(self, path: Path, file: Path, variables: Variables) -> Place:
        stamp = version_of(file)
        places = _places(self, file, stamp) if stamp else find_places(file, variables)
        if not places:
            raise InputError(
                "holds no array of ECG samples. Save them under the name signal, leads by samples.",
                origin=file,
            )
        if path == file and len(places) == 1:
            return next(iter(places.values()))
        example = file / next(iter(places))
        if path == file:
            raise InputError(
                f"holds {len(places):,} records. Use it as a folder, or name one: {example}", origin=file
            )
        if path.name not in places:
            raise InputError(f"has no record {quoted(path.name)}. Its first is {example}", origin=file)
        return places[path.name]


def containing_file(path: Path) -> Path | None:
    """For a path of the form FILE/NAME, the file. Otherwise None."""
    return path.parent if os.path.isfile(path.parent) else None


def version_of(file: Path) -> tuple[int, ...] | None:
    """A cache key for a large file. A small file gets none, as it can be rewritten within one timestamp."""
    if checked_file_size(file, ANY_SIZE) < _CACHED_FROM_BYTES:
        return None
    status = os.stat(file)
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=32)
def _places(kind: ArrayFile, file: Path, _version: tuple[int, ...]) -> dict[str, Place]:
    with kind.open(file) as variables:
        return find_places(file, variables)


def record_at(origin: Path, variables: Variables, place: Place, options: ReadOptions) -> Record:
    """Read the record at `place`. `options` supply whatever the file's variables do not state."""
    around, warnings = facts_around(variables, place.keys), list[str]()
    values, names = _samples(origin, value_at(variables, place.keys), place.row, around)
    rate = _rate(origin, around, place.row, values.shape[1])
    units = [str(unit) for unit in _per_lead(origin, around, "unit", len(values))]

    is_code = place.keys[-1:] == ("tracings",) and values.shape[::-1] == _CODE_SHAPE
    if is_code:
        values = _without_padding(values)
        if not rate:
            rate = _CODE_RATE
            warnings.append(
                warning_of(
                    "assumed_rate", f"{rate:g} Hz, which CODE's layout implies; a variable fs gives another"
                )
            )
        options = options.assuming("CODE", None, None if units else "mV", warnings)
    elif place.keys == ("ECG", "data"):
        options = options.assuming("CPSC2018", None if rate else 500, None if units else "mV", warnings)

    rate = rate or options.rate_for(origin)
    gains = np.array([options.per_millivolt(origin, unit) for unit in units or [""]])
    gains, baselines = _calibrated(origin, values, around, gains, warnings)
    signal = to_millivolts(values, gains.tolist(), baselines)
    return assemble(origin, signal, names, rate, _facts(around, place.row), warnings, options, units)


def _samples(
    origin: Path, stored: Any, row: int | None, around: dict[str, Any]
) -> tuple[NDArray, Sequence[str]]:
    """The values, shaped (leads, samples), and the leads' names."""
    if isinstance(stored, Mapping):
        leads = lead_arrays(stored)
        if len(sizes := {lead.size for lead in leads.values()}) > 1:
            raise InputError("its leads differ in length. Save them at one length and rate.", origin=origin)
        check_size(origin, len(leads), sizes.pop())
        return np.stack([np.ravel(lead[()]) for lead in leads.values()]), list(leads)

    check_size(origin, *sorted((1, *stored.shape)[-2:]))
    values = np.atleast_2d(stored[() if row is None else row])
    values = values.T if len(values) > values.shape[1] else values
    names = _texts(around.get("leads"))
    if not names and all(map(is_ecg, labels := _texts(around.get("labels")))):
        names = labels
    if names and len(names) != len(values):
        raise InputError(
            f"names {len(names)} leads, and holds {len(values)}. Correct the names.", origin=origin
        )
    return values, names or [""] * len(values)


def _texts(value: Any) -> list[str]:
    """Names, from a list of them or from one string that lists them."""
    items = [item.strip() for item in as_list(value) if isinstance(item, str)]
    if len(items) != 1 or is_ecg(items[0]) and items[0].count(" ") < 2 and not re.search("[,;]", items[0]):
        return items
    return re.split(r"\s*[,;]\s*", items[0]) if re.search("[,;]", items[0]) else items[0].split()


def _of_row(value: Any, row: int | None) -> Any:
    """A variable's one value, or this record's where it has one for each record."""
    if row is not None and is_numeric(value) and value.shape == (value.size,) and value.size > max(row, 1):
        return as_list(value[row])[0]
    items = as_list(value)
    return items[0] if len(set(items)) == 1 else items[row] if row is not None and row < len(items) else None


def _rate(origin: Path, around: dict[str, Any], row: int | None, samples: int) -> float | None:
    if "rate" in around:
        stated = _of_row(around["rate"], row)
        if not (rate := parse_number(str(stated).lower().removesuffix("hz"))):
            raise InputError(
                f"its {quoted(around['rate heading'])} is not one rate in Hz. Correct it.", origin=origin
            )
        return rate
    times: Any = around.get("times")
    heading = around.get("times heading", "")
    if not is_numeric(times) or times.size != samples:
        step = _of_row(around.get("interval"), row)
        if not isinstance(step, int | float):
            return None
        times, heading = np.arange(3) * step, around["interval heading"]
    found = rate_from_times(heading.replace("_", " "), np.ravel(times[()]).astype(float))
    return None if isinstance(found, str) else found


def _per_lead(origin: Path, around: dict[str, Any], role: str, leads: int) -> list[Any]:
    """A variable that has one value for all the leads, or one for each."""
    items = [item for item in as_list(around.get(role)) if item != ""]
    if len(set(items)) > 1 and len(items) != leads:
        heading = quoted(around[f"{role} heading"])
        raise InputError(
            f"its {heading} has {len(items)} values for {leads} leads. Correct it.", origin=origin
        )
    return items if len(items) == leads else items[:1]


def _calibrated(
    origin: Path, values: NDArray, around: dict[str, Any], gains: NDArray, warnings: list[str]
) -> tuple[NDArray, list[float]]:
    """Counts per mV, and the baselines. A gain is in counts per unit, and a step in units per count."""
    gain, step, baseline = (
        np.array(_per_lead(origin, around, role, len(values)) or [usual], float)
        for role, usual in (("gain", 1), ("step", 1), ("baseline", 0))
    )
    if (gain == 1).all() and (step == 1).all() and not baseline.any():
        return gains, [0.0]
    if np.any(np.nan_to_num(values) % 1):
        warnings.append(
            warning_of(
                "stated_scale", "the samples are not whole numbers, so they are taken to be scaled already"
            )
        )
        return gains, [0.0]
    gains = gains * gain / step
    if not all(0 < abs(each) < math.inf for each in gains):
        raise InputError("its gain or scale is 0, or is no number. Correct it.", origin=origin)
    warnings.append(
        warning_of("stated_scale", f"the samples are taken to be counts of {1000 / gains[0]:.4g} uV")
    )
    return gains, baseline.tolist()


def _without_padding(values: NDArray) -> NDArray:
    live = np.flatnonzero(values.any(axis=0))
    return values[:, live[0] : live[-1] + 1] if len(live) else values


def _facts(around: dict[str, Any], row: int | None) -> Facts:
    age, sex = (str(_of_row(around.get(role), row)) for role in ("age", "sex"))
    return Facts((), parse_age(age), parse_sex(sex))
