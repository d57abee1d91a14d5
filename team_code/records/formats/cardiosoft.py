"""GE CardioSoft's XML export of a resting ECG."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from team_code.errors import InputError
from team_code.records.assembly import assemble, to_millivolts
from team_code.records.facts import Facts, parse_age, parse_sex, years_between
from team_code.records.formats.xml_files import read_xml
from team_code.records.limits import parsing
from team_code.records.record import Record
from team_code.records.text import parse_number
from team_code.records.units import ReadOptions

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_KIND = "GE CardioSoft"


def read_cardiosoft(path: Path, options: ReadOptions) -> Record:
    root = read_xml(path, _KIND)
    strip = root.find("StripData")
    if strip is None or not (leads := strip.findall("WaveformData")):
        raise InputError(
            "holds no resting ECG strip. Export a resting ECG, with its strip data.", origin=path
        )
    rate = parse_number(strip.findtext("SampleRate", "")) or options.rate_for(path)
    step, unit = parse_number(strip.findtext("Resolution", "")), ""
    if step and (resolution := strip.find("Resolution")) is not None:
        unit = resolution.get("units", "").lower().removesuffix("perlsb")

    with parsing(path, _KIND):
        rows = [np.array("".join(lead.itertext()).replace(",", " ").split(), float) for lead in leads]
    promised = parse_number(strip.findtext("ChannelSampleCountTotal", "")) or len(rows[0])
    if any(len(row) != promised for row in rows):
        raise InputError(
            f"a lead does not have the {promised:g} samples stated. Export it again.", origin=path
        )
    signal = to_millivolts(np.stack(rows), [options.per_millivolt(path, unit) / (step or 1)])
    names = [lead.get("lead", "") for lead in leads]
    return assemble(path, signal, names, rate, _facts(root), (), options, [unit])


def read_cardiosoft_facts(path: Path) -> Facts:
    return _facts(read_xml(path, _KIND))


def _facts(root: "Element") -> Facts:
    age = None
    if (stated := root.find("PatientInfo/Age")) is not None:
        age = parse_age(f"{stated.text} {stated.get('units', '')}")
    if age is None:
        try:
            born, recorded = (
                date(*(int(root.findtext(f"{day}/{part}", "")) for part in ("Year", "Month", "Day")))
                for day in ("PatientInfo/BirthDateTime", "ObservationDateTime")
            )
            age = years_between(born, recorded)
        except (ValueError, OverflowError):
            pass  # Anonymised files have no dates.
    return Facts((), age, parse_sex(root.findtext("PatientInfo/Gender", "")))
