"""DICOM ECG waveforms, through pydicom."""

import re
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts, parse_age, parse_sex, years_between
from team_code.records.formats.joining import Trace, join_traces
from team_code.records.leads import is_ecg, standard_name
from team_code.records.limits import check_size, checked_file_size, missing_extra, parsing
from team_code.records.record import LEADS, Record
from team_code.records.units import ReadOptions

# SCP-ECG and IEEE 11073 (MDC) number the leads alike. Unlike a name, a code needs no translation.
_LEAD_NUMBERS = (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)
_LEAD_CODES = {
    f"{prefix}{number}": lead
    for number, lead in zip(_LEAD_NUMBERS, LEADS, strict=True)
    for prefix in ("5.6.3-9-", "2:")
}
_MEDIAN_BEAT = re.compile("median|average|represent|template|dominant", re.IGNORECASE)
_SHORTEST_PADDING_SECONDS = 0.5


def starts_as_dicom(start: bytes) -> bool:
    return start[128:132] == b"DICM"


def read_dicom(path: Path, options: ReadOptions) -> Record:
    dataset = _dataset(path)
    from pydicom.errors import BytesLengthException

    with parsing(path, "DICOM", BytesLengthException):
        groups = list(dataset.get("WaveformSequence") or [])
        with_ecg = [index for index, group in enumerate(groups) if any(map(is_ecg, _names(group)))]
        if not with_ecg:
            raise InputError(
                "holds no ECG waveform. If it is a picture of one, save it as PNG or PDF.", origin=path
            )
        rhythm = _rhythm_groups(groups, with_ecg)
        traces = [trace for index in rhythm for trace in _traces(path, dataset, index, options)]
        warnings = []
        if len(rhythm) > 1 and any(_offset(groups[index]) is None for index in rhythm):
            warnings.append(
                warning_of("no_time_offset", "groups of leads that state none are taken to start together")
            )
        units = [_unit(channel) for index in rhythm for channel in groups[index].ChannelDefinitionSequence]
        return assemble(path, *join_traces(path, traces), _facts(dataset), warnings, options, units)


def read_dicom_facts(path: Path) -> Facts:
    dataset = _dataset(path)
    with parsing(path, "DICOM"):
        return _facts(dataset)


def _dataset(path: Path) -> Any:
    checked_file_size(path)
    try:
        import pydicom
        from pydicom.errors import BytesLengthException, InvalidDicomError
    except ImportError as error:
        raise missing_extra(path, "pydicom") from error
    with parsing(path, "DICOM", InvalidDicomError, BytesLengthException):
        return pydicom.dcmread(path)


def _names(group: Any) -> list[str]:
    names = []
    for channel in group.ChannelDefinitionSequence:
        source = (channel.get("ChannelSourceSequence") or [{}])[0]
        name = _LEAD_CODES.get(str(source.get("CodeValue"))) or source.get("CodeMeaning")
        names.append(str(name or channel.get("ChannelLabel") or ""))
    return names


def _rhythm_groups(groups: list[Any], candidates: list[int]) -> list[int]:
    """The groups that hold the recording, and not the median beats or filtered copies stored with it."""
    unaveraged = [
        index
        for index in candidates
        if not _MEDIAN_BEAT.search(groups[index].get("MultiplexGroupLabel") or "")
    ]
    original = [index for index in unaveraged if groups[index].get("WaveformOriginality") != "DERIVED"]
    return original or unaveraged or candidates[:1]


def _offset(group: Any) -> float | None:
    """Seconds from the start of the acquisition."""
    milliseconds = group.get("MultiplexGroupTimeOffset")
    return None if milliseconds in (None, "") else float(milliseconds) / 1000


def _unit(channel: Any) -> str:
    units = channel.get("ChannelSensitivityUnitsSequence")
    return str(units[0].CodeValue) if units else ""


def _traces(path: Path, dataset: Any, index: int, options: ReadOptions) -> list[Trace]:
    from pydicom.waveforms import multiplex_array

    group = dataset.WaveformSequence[index]
    check_size(path, group.NumberOfWaveformChannels, group.NumberOfWaveformSamples)
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise InputError("its samples are companded, as audio is. Export them as linear values.", origin=path)
    raw = multiplex_array(dataset, index, as_raw=True).T
    rate = float(group.get("SamplingFrequency") or options.rate_for(path))
    padding = group.get("WaveformPaddingValue")
    traces: list[Trace] = []
    for name, channel, row in zip(_names(group), group.ChannelDefinitionSequence, raw, strict=True):
        if not is_ecg(name):
            continue
        step = float(channel.get("ChannelSensitivity") or 1)
        step *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        gain = options.per_millivolt(path, _unit(channel)) / step
        [samples] = to_millivolts(row[None], [gain], [-float(channel.get("ChannelBaseline") or 0) / step])
        if padding:
            value = int.from_bytes(padding, "little", signed=row.dtype.kind == "i")
            samples[_padded(row, value, rate)] = np.nan
        name = standard_name(name) or name
        if any(trace.name == name for trace in traces):
            name = f"{name} {len(traces) + 1}"  # Within a group, each channel is a lead of its own.
        traces.append(Trace(name, samples, rate, _offset(group) or 0.0))
    return traces


def _padded(row: NDArray, padding: int, rate: float) -> NDArray[np.bool_]:
    """A mask of padding samples. A padding value that real samples can have, such as 0, needs a long run."""
    equal = row == padding
    if padding and (equal.all() or not int(row[~equal].min()) <= padding <= int(row[~equal].max())):
        return equal
    runs = np.flatnonzero(np.diff(equal, prepend=False, append=False)).reshape(-1, 2)
    padded = np.zeros_like(equal)
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_PADDING_SECONDS * rate]:
        padded[start:stop] = True
    return padded


def _facts(dataset: Any) -> Facts:
    age = parse_age(str(dataset.get("PatientAge") or ""))
    if age is None:
        recorded = dataset.get("AcquisitionDateTime") or dataset.get("StudyDate")
        try:
            dates = [date.fromisoformat(str(day)[:8]) for day in (dataset.get("PatientBirthDate"), recorded)]
            age = years_between(*dates)
        except ValueError:
            pass  # Anonymised files have no dates.
    return Facts((), age, parse_sex(str(dataset.get("PatientSex") or "")))
