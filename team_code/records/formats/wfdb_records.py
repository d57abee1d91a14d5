"""WFDB records: a header and its stored values become millivolts."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.messages import as_message, warning_of
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.formats.header import Header, parse_header, read_header_text
from team_code.records.formats.joining import Trace, join_traces
from team_code.records.formats.paper_mark import has_confidence_file
from team_code.records.formats.signal_files import named_file, read_values, signal_files
from team_code.records.leads import is_ecg
from team_code.records.limits import check_size
from team_code.records.record import Record
from team_code.records.units import ReadOptions, units_per_millivolt

MISSING_SAMPLE = -32768
_DEFAULT_GAIN = 200.0
_WIDER_THAN_16_BITS = (24, 32, 524)
_GAP = "~"
_TRUE_OF_THE_WHOLE = ("other_signals", "no_gain", "unused_flag")  # Segment warnings to pass on.


def read_wfdb(path: Path, options: ReadOptions) -> Record:
    header = parse_header(read_header_text(path), path)
    if header.segments:
        return _join_segments(path, header, options)
    record = record_from_values(path, header, read_values(path, header), options)
    return replace(record, from_paper=True) if has_confidence_file(path) else record


def wfdb_files(path: Path) -> list[Path]:
    """The header and the files that it leads to, as far as it can be followed."""
    files = [path]
    with suppress(InputError):
        header = parse_header(read_header_text(path), path)
        files += (file for file, _ in signal_files(path, header))
        for name, length in header.segments:
            if length and name != _GAP:
                files.append(part := named_file(path, f"{name}.hea"))
                files += (file for file, _ in signal_files(part, parse_header(read_header_text(part), part)))
    return files


def record_from_values(origin: Path, header: Header, values: NDArray, options: ReadOptions) -> Record:
    """`values` are as stored, with a row for each of the header's signals."""
    warnings = []
    per_frame = max(line.storage.per_frame for line in header.signals)
    rate = header.rate * per_frame if header.rate else options.rate_for(origin)
    check_size(origin, *values.shape)
    if header.samples and header.samples * per_frame != values.shape[1]:
        warnings.append(
            warning_of(
                "wrong_length", f"the header says {header.samples} samples, the file has {values.shape[1]}"
            )
        )

    scales = {unit: units_per_millivolt(unit) for unit in {line.unit for line in header.signals}}
    kept = [row for row, line in enumerate(header.signals) if scales[line.unit] or is_ecg(line.name)]
    kept = kept or list(range(len(values)))
    lines = [header.signals[row] for row in kept]
    if len(kept) < len(values):
        others = (line.name or line.unit for line in header.signals if line not in lines)
        warnings.append(warning_of("other_signals", f"{', '.join(others)} left out, not being voltages"))
        values = values[kept]
    if not all(line.gain for line in lines):
        warnings.append(warning_of("no_gain", f"taken to be {_DEFAULT_GAIN:g} per unit, as WFDB prescribes"))

    gains = [line.gain or _DEFAULT_GAIN for line in lines]
    baselines = [line.baseline for line in lines]
    firsts = [line.first_value for line in lines]
    if any(firsts) and values[:, 0].tolist() != firsts:
        with np.errstate(all="ignore"):
            agree = np.abs(values[:, 0] - np.array(firsts)) <= 1
            scaled = np.abs(values[:, 0] * np.array(gains) + baselines - firsts) < 0.5
        if scaled.all() and np.any(values[:, 0] % 1):
            warnings.append(
                warning_of("scaled_values", "the file is in the header's unit already, so no gain is applied")
            )
            gains, baselines = [1.0] * len(lines), [0.0]
        elif agree.mean() <= 0.75 and len(lines) > 1:
            warnings.append(
                warning_of("header_mismatch", "the first samples are not the header's; check the lead order")
            )

    gains = [
        gain * (scales[line.unit] or options.per_millivolt(origin, line.unit))
        for gain, line in zip(gains, lines, strict=True)
    ]
    signal = to_millivolts(values, gains, baselines)
    if not values.min() > MISSING_SAMPLE and lines[0].storage.format not in _WIDER_THAN_16_BITS:
        signal[values == MISSING_SAMPLE] = np.nan
    names, facts = [line.name for line in lines], header.facts
    every_warning = (*header.warnings, *warnings)
    record = assemble(
        origin, signal, names, rate, facts, every_warning, options, scales, header.doubtful_leads
    )
    return replace(record, from_paper=True) if header.from_paper else record


def _join_segments(path: Path, header: Header, options: ReadOptions) -> Record:
    """A multi-segment record, missing wherever a segment lacks a lead."""
    frame_rate = header.rate or options.rate_for(path)
    traces, warnings, start, values = [], list(header.warnings), 0, 0
    for name, length in header.segments:
        if length and name != _GAP:
            part_path = named_file(path, f"{name}.hea")
            part_header = parse_header(read_header_text(part_path), part_path)
            if part_header.segments:
                raise InputError(f"a segment cannot have segments. Correct {path.name}.", origin=part_path)
            stored = read_values(part_path, part_header)
            part = record_from_values(part_path, part_header, stored, replace(options, leads=None))
            # The lengths count frames, and a frame may hold several samples of a lead.
            per_frame = max(line.storage.per_frame for line in part_header.signals)
            if (part.rate, part.signal.shape[1]) != (frame_rate * per_frame, length * per_frame):
                raise InputError(
                    f"its rate or length is not what {path.name} says. Correct one.", origin=part_path
                )
            check_size(path, 1, values := values + part.signal.size)
            rows = zip(part.leads, part.signal, strict=True)
            traces += [Trace(lead, row, part.rate, start / frame_rate) for lead, row in rows]
            warnings += [each for each in part.warnings if as_message(each).code in _TRUE_OF_THE_WHOLE]
        start += length
    signal, names, rate = join_traces(path, traces, (0, start / frame_rate))
    return assemble(path, signal, names, rate, header.facts, warnings, options)
