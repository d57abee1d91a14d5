"""Reading a Record from a file of any supported format, or from an array."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble
from team_code.records.facts import Facts
from team_code.records.formats.arrays import record_at
from team_code.records.formats.header import parse_header
from team_code.records.formats.registry import FORMATS, format_of
from team_code.records.formats.signal_files import leads_by_samples, sibling
from team_code.records.formats.variables import Place
from team_code.records.formats.wfdb_records import record_from_values
from team_code.records.labels.tables import ptbxl_row
from team_code.records.leads import is_ecg
from team_code.records.limits import MAX_HEADER_BYTES
from team_code.records.record import Record
from team_code.records.text import tidy
from team_code.records.units import NO_OPTIONS, ReadOptions


def read_record(path: Path | str, options: ReadOptions = NO_OPTIONS) -> Record:
    """Read one ECG from a file of any format in docs/input-formats.md.

    Args:
        path: The file. A WFDB record may be named by its header, its signal file or their common stem.
            One record in a file of many is named FILE/NAME.
        options: The rate, unit and lead names to use where the file does not state them.

    Returns:
        The record, in mV. Whatever had to be assumed is in its `warnings`.

    Raises:
        InputError: If the file is missing, damaged, too large or of no known format, or if neither it nor
            `options` gives the rate and the unit.
    """
    path = main_file(Path(path))
    record = format_of(path).read(path, options)
    try:
        row = ptbxl_row(path)
    except InputError as error:
        return replace(record, warnings=(*record.warnings, warning_of("no_age_or_sex", str(error))))
    return replace(record, labels=row.labels, age=row.age, sex=row.sex) if row else record


def with_options(record: Record, options: ReadOptions, origin: str) -> Record:
    """A record in memory, as its file would be read with these options. Errors begin with `origin`.

    `leads` picks or names its leads. It states its rate and unit, so others only get a warning.
    """
    unused = options.overruled(record.rate, ["mV"])
    if not options.leads:
        return replace(record, warnings=(*record.warnings, *unused)) if unused else record
    chosen = assemble(
        Path(origin),
        record.signal,
        record.leads,
        record.rate,
        Facts(),
        (*record.warnings, *unused),
        ReadOptions(leads=options.leads),
        doubtful=record.doubtful_leads,
    )
    return replace(
        record,
        signal=chosen.signal,
        leads=chosen.leads,
        warnings=chosen.warnings,
        doubtful_leads=chosen.doubtful_leads,
    )


def record_from_array(samples: ArrayLike, options: ReadOptions) -> Record:
    """Make a record from samples in memory.

    Args:
        samples: One lead, or a matrix shaped (leads, samples) or (samples, leads). The columns of a
            data frame may name the leads.
        options: The rate and the unit, which are both required, and optionally the leads' names.

    Returns:
        The record, in mV.

    Raises:
        InputError: If `samples` is not one numeric ECG, or the rate or the unit is missing.
    """
    origin = Path("array")
    try:
        values = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"is not a matrix ({error}). Pass one, leads by samples.", origin=origin) from error
    values = values[0] if values.ndim == 3 and len(values) == 1 else values
    if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
        raise InputError(
            f"expected the numbers of one ECG, leads by samples, and got {values.dtype} "
            f"shaped {values.shape}. Pass one record, array or path at a time.",
            origin=origin,
        )
    if not options.rate or not options.unit:
        raise InputError('states no rate and no unit. Give both, as in rate=500, unit="mV".', origin=origin)
    variables: dict[str, Any] = {"signal": values}
    if any(map(is_ecg, columns := list(map(str, getattr(samples, "columns", ()))))):
        variables["leads"] = columns
    return record_at(origin, variables, Place(("signal",)), options)


def record_from_challenge(header: str | Sequence[str], adc: ArrayLike) -> Record:
    """Make a record from what the Challenge's drivers pass to an entry.

    Args:
        header: The WFDB header, as one string or as its lines.
        adc: The stored values, before gain and baseline are applied, shaped (leads, samples).

    Returns:
        The record, in mV.

    Raises:
        InputError: If the header is damaged, or does not describe `adc`.
    """
    text = header if isinstance(header, str) else "\n".join(line.rstrip("\r\n") for line in header)
    if len(text) > MAX_HEADER_BYTES:
        raise InputError(f"The header is over the limit of {MAX_HEADER_BYTES // 2**20} MiB.")
    text = tidy(text).removeprefix("ï»¿")
    first_line = next(
        (line for line in map(str.strip, text.split("\n")) if line and line[0] != "#"), "record"
    )
    name = first_line.split()[0].replace("/", "_").removesuffix(".mat").removesuffix(".hea")
    origin = Path(f"{name[:100]}.hea")
    parsed = parse_header(text, origin)
    try:
        values = np.atleast_2d(adc)
    except ValueError as error:
        raise InputError(
            "its leads differ in length. Pass a matrix, leads by samples.", origin=origin
        ) from error
    if values.dtype.kind not in "iuf":
        raise InputError("its samples are not numbers. Pass a matrix, leads by samples.", origin=origin)
    return record_from_values(
        origin, parsed, leads_by_samples(origin, values, len(parsed.signals)), NO_OPTIONS
    )


def main_file(path: Path) -> Path:
    """The file to open: the header if `path` is a WFDB signal file or stem, and otherwise `path`."""
    suffix = path.suffix.lower()
    if suffix in (".mat", ".dat"):
        return sibling(path, ".hea") or path
    if suffix in FORMATS or not path.name or os.path.isfile(path):
        return path
    as_header = path.with_name(f"{path.name}.hea")
    return sibling(as_header, ".hea") or sibling(as_header, ".mat") or path
