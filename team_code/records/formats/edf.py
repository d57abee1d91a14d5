"""EDF, EDF+ and BDF recordings, through edfio."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble, at_fastest_rate, to_millivolts
from team_code.records.facts import Facts, parse_sex, years_between
from team_code.records.lead_choice import no_ecg, rows_asked_for
from team_code.records.leads import is_ecg, not_ecg
from team_code.records.limits import check_size, checked_file_size, missing_extra, parsing, read_bytes
from team_code.records.record import Record
from team_code.records.text import quoted
from team_code.records.units import ReadOptions

_RECORD_COUNT = slice(236, 244)
_START_DATE = re.compile(rb"\d\d\W\d\d\W\w\w")


def starts_as_edf(start: bytes) -> bool:
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and bool(_START_DATE.fullmatch(start[168:176]))


def read_edf(path: Path, options: ReadOptions) -> Record:
    recording = _recording(path)
    with parsing(path, "EDF"):
        channels, options = _ecg_channels(path, recording.signals, options)
        promised = int(read_bytes(path, first=256)[_RECORD_COUNT])
        if promised > recording.num_data_records:
            raise InputError(
                f"is cut short, at {recording.num_data_records} of {promised} blocks. Copy it again.",
                origin=path,
            )
        rate = max(channel.sampling_frequency for channel in channels)
        check_size(path, len(channels), round(rate * recording.duration))
        for channel in channels:
            if channel.physical_min == channel.physical_max or channel.digital_min == channel.digital_max:
                raise InputError(
                    f"signal {quoted(channel.label)} has no calibration. Export it again.", origin=path
                )
        gains = [options.per_millivolt(path, channel.physical_dimension) for channel in channels]
        signal = to_millivolts(at_fastest_rate([channel.data for channel in channels]), gains)
        gaps = recording.reserved[3:] == "+D" and not recording.is_continuous
        warnings = [warning_of("interrupted_recording", "its parts are joined end to end")] if gaps else []
        names, units = zip(*((each.label, each.physical_dimension) for each in channels), strict=True)
        return assemble(path, signal, names, rate, _facts(recording), warnings, options, units)


def read_edf_facts(path: Path) -> Facts:
    return _facts(_recording(path))


def _ecg_channels(path: Path, channels: Sequence[Any], options: ReadOptions) -> tuple[list[Any], ReadOptions]:
    """The channels to read, and the options with any channel numbers counted among those alone."""
    labels, wanted = [channel.label for channel in channels], options.leads or ()
    rows = [row for row in rows_asked_for(labels, wanted) if row is not None]
    if wanted and len(rows) == len(wanted):
        renumbered = [f"{number}{''.join(item.partition('=')[1:])}" for number, item in enumerate(wanted, 1)]
        return [channels[row] for row in rows], replace(options, leads=renumbered)
    # EDF is mostly EEG and sleep studies, so a channel must say that it is an ECG, or the user must.
    possible = [channel for channel, other in zip(channels, not_ecg(labels), strict=True) if not other]
    found = [each for each in possible if is_ecg(each.label) or is_ecg(each.transducer_type)]
    if not found and not (wanted and possible):
        raise no_ecg(path, labels)
    return found or possible, options


def _recording(path: Path) -> Any:
    checked_file_size(path)
    is_bdf = read_bytes(path, first=1) == b"\xff"
    try:
        import edfio
    except ImportError as error:
        raise missing_extra(path, "edfio") from error
    with parsing(path, "EDF"):
        # The standard wants ASCII, but recorders write µV in Latin-1.
        return (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")


def _facts(recording: Any) -> Facts:
    """EDF+ has the sex second in its patient field, and dates unless they were anonymised."""
    fields = recording.local_patient_identification.split()
    try:
        age = years_between(recording.patient.birthdate, recording.startdate)
    except (ValueError, IndexError):
        age = None
    return Facts((), age, parse_sex(fields[1]) if len(fields) >= 4 else None)
