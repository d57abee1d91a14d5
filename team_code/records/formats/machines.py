"""The formats of ECG machines that ecgdatakit parses, behind our own limits and errors.

Of the patient, only the age and the sex are taken.
"""

import re
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from team_code.messages import warning_of
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts, parse_age, parse_sex
from team_code.records.formats.joining import Trace, join_traces
from team_code.records.formats.xml_files import MAX_XML_BYTES, checked_xml
from team_code.records.leads import is_ecg
from team_code.records.limits import MAX_VALUES, checked_file_size, missing_extra, parsing
from team_code.records.record import Record, Signal
from team_code.records.units import ReadOptions, units_per_millivolt

_LEAD_FAULT = -32768
# ecgdatakit's warnings about fields that we do not use. Some of them quote a patient's dates.
_OF_NO_CONCERN = re.compile(r"median|representative|typical|birth|date|measurement time|value ignored", re.I)
_POINTER = re.compile(r"[;(] ?see raw_metadata.*")  # Advice that applies only to ecgdatakit's API.
_MOST_REMARKS = 5


@dataclass(frozen=True)
class Machine:
    """A format, with its parser in `ecgdatakit.parsing.parsers` and the largest file that it is given."""

    name: str
    parser: str
    limit: int = MAX_XML_BYTES
    is_xml: bool = False

    def read(self, path: Path, options: ReadOptions) -> Record:
        parsed, remarks = self._parse(path)
        leads = [lead for lead in parsed.leads if _is_voltage(lead)]
        if others := [lead.label for lead in parsed.leads if not _is_voltage(lead)]:
            remarks.append(warning_of("other_signals", f"{len(others)} left out, not being voltages"))
        with parsing(path, self.name):
            signal, names, rate = join_traces(path, [_trace(path, lead, options) for lead in leads])
        promised = parsed.raw_metadata.get("ecg_size", 0)  # ISHNE's count, of one lead or of all.
        if promised > signal.shape[1] and promised != signal.size:
            remarks.append(warning_of("wrong_length", "the file has fewer samples than its header says"))
        if pulse := _calibration_samples(signal):
            signal[:, -pulse:] = np.nan
            remarks.append(warning_of("calibration_pulse", f"the last {pulse / rate:.1f} s are left out"))
        return assemble(path, signal, names, rate, _facts(parsed), remarks, options, map(_unit, leads))

    def read_facts(self, path: Path) -> Facts:
        return _facts(self._parse(path)[0])

    def _parse(self, path: Path) -> tuple[Any, list[str]]:
        """The library's record, and its warnings as ours."""
        checked_file_size(path, self.limit)
        try:
            from ecgdatakit import ECGDataKitError
        except ImportError as error:
            raise missing_extra(path, "ecgdatakit") from error
        parser = resolve_name(f"ecgdatakit.parsing.parsers.{self.parser}")
        with (
            parsing(path, self.name, ECGDataKitError),
            checked_xml(path, self.limit) if self.is_xml else nullcontext(path) as file,
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", UserWarning)
            parsed = parser().parse(file)
        remarks = [
            str(each.message).replace(str(file), "the file").replace(file.name, "the file") for each in caught
        ]
        remarks = [
            _POINTER.sub("", " ".join(each.split())) for each in remarks if not _OF_NO_CONCERN.search(each)
        ]
        return parsed, [warning_of("irregular_file", remark[:200]) for remark in remarks[:_MOST_REMARKS]]


MUSE = Machine("GE MUSE", "ge_muse_xml:GEMuseXMLParser", is_xml=True)
# Philips and SCP-ECG files are compressed, and unpack to hundreds of times their size.
PHILIPS = Machine("Philips", "sierra_xml:SierraXMLParser", 2**22, is_xml=True)
SCP_ECG = Machine("SCP-ECG", "scp_ecg:SCPECGParser", 2**24)
MORTARA = Machine("Mortara", "mortara_el250:MortaraEL250Parser", is_xml=True)
AECG = Machine("HL7 aECG", "hl7_aecg:HL7aECGParser", is_xml=True)
ISHNE = Machine("ISHNE", "ishne_holter:ISHNEHolterParser", 2 * MAX_VALUES)
MFER = Machine("MFER", "mfer:MFERParser")
KARDIA_JSON = Machine("Kardia JSON", "alivecor_kardia:AliveCorKardiaParser", 2**26)


def starts_as_scp(start: bytes) -> bool:
    """Section 0 comes first, and its first pointer says that it begins at byte 7."""
    return start[8:10] == start[22:24] == b"\0\0" and start[28:32] == b"\x07\0\0\0"


def starts_as_ishne(start: bytes) -> bool:
    return start.startswith(b"ISHNE1.0")


def starts_as_mfer(start: bytes) -> bool:
    """The preamble is optional, so a file that lacks it is known only by its suffix."""
    return start[:1] == b"@" and start[2:6] == b"MFR "


def starts_as_kardia_json(start: bytes) -> bool:
    keys = (b'"amplitudeResolution"', b'"algorithmDetermination"', b'"leadI"')
    return start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and any(key in start for key in keys)


def _unit(lead: Any) -> str:
    return lead.resolution_unit if lead.is_raw else lead.units


def _is_voltage(lead: Any) -> bool:
    """A lead with no unit at all counts, and then needs --unit."""
    stated = _unit(lead) or lead.adc_resolution_unit
    return not stated or bool(units_per_millivolt(stated)) or is_ecg(lead.label)


def _trace(path: Path, lead: Any, options: ReadOptions) -> Trace:
    step, offset = (lead.resolution, lead.offset) if lead.is_raw else (1.0, 0.0)
    gain = options.per_millivolt(path, _unit(lead)) / step
    [samples] = to_millivolts(lead.samples[None], [gain], [-offset / step])
    samples[lead.samples == _LEAD_FAULT] = np.nan
    # SCP-ECG machines with three channels record one group of leads after another.
    start = (int(lead.annotations.get("start_sample", 1)) - 1) / lead.sampling_rate
    return Trace(lead.label, samples, float(lead.sampling_rate), start)


def _calibration_samples(signal: Signal) -> int:
    """The length in samples of a final calibration pulse, known by being identical in every lead."""
    alike = (signal == signal[0]).all(axis=0)
    if len(signal) < 3 or not alike[-1] or alike.all():
        return 0
    length = int(alike[::-1].argmin())
    tail = signal[0, -length:]
    return length if length > 10 and np.ptp(tail) > 0.4 else 0


def _facts(parsed: Any) -> Facts:
    return Facts((), parse_age(str(parsed.patient.age)), parse_sex(parsed.patient.sex))
