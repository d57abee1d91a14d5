"""Finding ECGs among named variables, as MATLAB, HDF5 and NumPy files hold them.

A file is a tree of mappings. Its leaves are numbers, text, lists of text, and arrays that are read
only when they are indexed. A record is an array, or one row of a stack of them, and the variables
beside and above it say what is known of it.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from team_code.errors import InputError
from team_code.records.leads import standard_name
from team_code.records.limits import MAX_RECORDS_IN_FILE

Variables = Mapping[str, Any]

# What each fact may be called, in lower case and without punctuation.
_ROLES = {
    role: re.compile(pattern)
    for role, pattern in {
        "signal": r"val|x|arr0|(ecg|ekg|p|d|raw)?(signals?|data|tracings?|waveforms?)|e[ck]gs?|sig",
        "rate": r"(e[ck]g)?(fs|sf|sr|sfreq|srate|freq(uency)?|rate|sampl(e|ing)(rate|freq(uency)?))(hz)?|hz",
        "interval": r"dt|ts|sampl(e|ing)(interval|period)(ms|s)?",
        "times": r"(t|tm|times?|timestamps?)(ms|s|sec|seconds)?",
        "unit": r"(signal|amplitude|physical)?units?",
        "gain": r"(adc)?gains?",
        "step": r"(amplitude)?(resolution|scale(factor)?)|lsb|sensitivity",
        "baseline": r"baselines?|adczero",
        "leads": r"(lead|channel|chan|ch|sig|signal)(s|names?|labels?|order)|lead",
        "labels": r"labels?",
        "name": r"(exam|ecg|record)ids?|records?|recordnames?",
        "age": r"ages?",
        "sex": r"sex|gender",
    }.items()
}
_OUR_EMBEDDINGS = "vectors"
_DEEPEST, _MOST_NEIGHBOURS, _MOST_BYTES_OF_FACTS = 5, 500, 2**26
# An array without a signal's name counts only if it has an ECG's shape.
_MOST_LEADS, _FEWEST_SAMPLES = 32, 100


class Place(NamedTuple):
    """Where a record lies: the keys down to its array, or to its group of leads, and its row in a stack."""

    keys: tuple[str, ...]
    row: int | None = None


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    plain = re.sub(r"[\W_]", "", name.rpartition("@")[2].lower())
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(plain)), None)


def is_numeric(value: Any) -> bool:
    return hasattr(value, "shape") and value.shape is not None and value.dtype.kind in "iuf"


def numbered(values: Sequence[Any]) -> dict[str, Any]:
    """MATLAB's cells or array of structs as a group, numbered from 1 as MATLAB does."""
    return {f"{number:0{len(str(len(values)))}}": value for number, value in enumerate(values, 1)}


def lead_arrays(group: Variables) -> dict[str, Any]:
    """The variables of a group that each hold one lead, under the lead's name."""
    return {
        name: value
        for name in islice(group, _MOST_NEIGHBOURS)
        if standard_name(name)
        and is_numeric(value := group[name])
        and value.size == max(value.shape, default=0) > 1
    }


def find_places(origin: Path, variables: Variables) -> dict[str, Place]:
    """Each record of a file, by a name that can stand in a path. A file's only array has the name ""."""
    found = list(islice(_signals(variables, ()), MAX_RECORDS_IN_FILE + 1))
    # Prefer arrays that have a signal's name to those that only have its shape.
    signals = [keys for keys, named in found if named] or [keys for keys, _ in found]
    places: dict[str, Place] = {}
    for keys, prefix in zip(signals, _distinct_parts(signals), strict=True):
        shape: tuple[int, ...] = getattr(value_at(variables, keys), "shape", ())
        count = shape[0] if len(shape) == 3 else 1
        if len(places) + count > MAX_RECORDS_IN_FILE:
            raise InputError(f"holds over {MAX_RECORDS_IN_FILE:,} records. Cut it into parts.", origin=origin)
        if len(shape) < 3:
            places[_unused(prefix, places)] = Place(keys)
            continue
        for row, name in enumerate(_row_names(variables, keys, count)):
            places[_unused(f"{prefix}-{name}" if prefix else name, places)] = Place(keys, row)
    return places


def value_at(variables: Variables, keys: tuple[str, ...]) -> Any:
    value: Any = variables
    for key in keys:
        value = value[key]
    return value


def facts_around(variables: Variables, keys: tuple[str, ...]) -> dict[str, Any]:
    """The nearest variable for the rate, the unit and so on. An attribute is named ARRAY@ATTRIBUTE."""
    facts: dict[str, Any] = {}
    for depth in range(len(keys) + 1):
        if not isinstance(group := value_at(variables, keys[:depth]), Mapping):
            break
        own = keys[depth] if depth < len(keys) else ""
        names = [name for name in islice(group, _MOST_NEIGHBOURS) if name != own]
        # Settings are often gathered in a struct of their own.
        for name in names:
            if re.fullmatch(r"(?i)info|meta(data)?|header|hdr|params?", name) and isinstance(
                group[name], Mapping
            ):
                facts |= facts_around(group[name], ())
        for name in (*names, *getattr(group, "attributes_of", lambda _: ())(own)):
            if (role := role_of(name)) and not isinstance(value := group[name], Mapping | None):
                facts[role] = value
                facts[f"{role} heading"] = name.rpartition("@")[2]
    return facts


def as_list(value: Any) -> list[Any]:
    """A variable's items, with bytes as text."""
    if hasattr(value, "shape"):
        is_small = (value.size or 0) * value.dtype.itemsize <= _MOST_BYTES_OF_FACTS
        value = np.asarray(value[()]).ravel().tolist() if is_small else []
    items = value if isinstance(value, list) else [] if value is None else [value]
    return [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]


def _signals(group: Variables, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], bool]]:
    """The keys of each array that may be a signal, and whether its name says that it is."""
    leads = lead_arrays(group)
    # A lone variable such as `i` is not a lead if another variable is named as the signal.
    if len(leads) > 1 or leads and not any(role_of(name) == "signal" for name in group):
        yield keys, True
        return
    named = False
    for name in sorted(group, key=lambda name: (name != "val", role_of(name) != "signal")):
        value, role = group[name], role_of(name)
        if isinstance(value, Mapping):
            if len(keys) < _DEEPEST:
                yield from _signals(value, (*keys, name))
        elif not named and is_numeric(value) and 1 <= len(value.shape) <= 3 and math.prod(value.shape) > 1:
            rows, samples = sorted((1, *value.shape)[-2:])
            if role == "signal":
                named = name == "val"  # As in the Challenge's files, whatever else is there.
                yield (*keys, name), True
            elif not role and name != _OUR_EMBEDDINGS and rows <= _MOST_LEADS and samples >= _FEWEST_SAMPLES:
                yield (*keys, name), False


def _distinct_parts(signals: list[tuple[str, ...]]) -> list[str]:
    """For each signal, the keys that tell it from the file's other signals."""
    shared = set.intersection(*map(set, signals)) if signals else set()
    names = ["-".join(key for key in keys if key not in shared) for keys in signals]
    return [name or "signal" * (len(names) > 1) for name in names]


def _row_names(variables: Variables, keys: tuple[str, ...], count: int) -> list[str]:
    names = as_list(facts_around(variables, keys).get("name"))
    if len(names) == count:
        return [str(name).removesuffix(".0").strip() or "_" for name in names]
    return [f"{row:0{len(str(count - 1))}}" for row in range(count)]


def _unused(name: str, taken: Mapping[str, Place]) -> str:
    name = re.sub(r"[^\w-]", "_", name)[:100]
    while name in taken:
        name = f"{name}-{len(taken)}"
    return name
