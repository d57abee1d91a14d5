"""The table of formats. A new format is one module, and one line of `ALL_FORMATS`."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError
from team_code.records.facts import Facts
from team_code.records.formats import machines
from team_code.records.formats.apple_watch import read_apple_watch, starts_as_apple_watch
from team_code.records.formats.arrays import ArrayFile, containing_file
from team_code.records.formats.cardiosoft import read_cardiosoft, read_cardiosoft_facts
from team_code.records.formats.dicom import read_dicom, read_dicom_facts, starts_as_dicom
from team_code.records.formats.edf import read_edf, read_edf_facts, starts_as_edf
from team_code.records.formats.exports import read_export, read_export_facts
from team_code.records.formats.hdf5 import HDF5, starts_as_hdf5
from team_code.records.formats.header import header_facts, read_header_text
from team_code.records.formats.kardia import read_atc, starts_as_atc
from team_code.records.formats.matlab import MATLAB, read_matlab_record, starts_as_matlab
from team_code.records.formats.numpy_files import NUMPY, starts_as_numpy
from team_code.records.formats.wfdb_records import read_wfdb
from team_code.records.formats.xml_files import has_root
from team_code.records.limits import read_bytes
from team_code.records.record import Record
from team_code.records.units import ReadOptions

START_BYTES = 8192


class Format(NamedTuple):
    """A file format and its reader.

    Attributes:
        name: What users are told that it is called.
        read: Reads a file to a Record, and raises InputError if it cannot.
        read_facts: Reads only the labels, age and sex.
        recognises: Tests a file's first bytes.
        suffixes: Used only for a file that no format recognises by its bytes.
        members: Lists the records in a file, for a format that can hold many.
    """

    name: str
    read: Callable[[Path, ReadOptions], Record]
    read_facts: Callable[[Path], Facts] = lambda _path: Facts()
    recognises: Callable[[bytes], bool] | None = None
    suffixes: tuple[str, ...] = ()
    members: Callable[[Path], list[str]] | None = None


def _machine(kind: machines.Machine, recognises: Callable[[bytes], bool], *suffixes: str) -> Format:
    return Format(kind.name, kind.read, kind.read_facts, recognises, suffixes)


def _arrays(kind: ArrayFile, recognises: Callable[[bytes], bool], *suffixes: str) -> Format:
    return Format(kind.name, kind.read, kind.read_facts, recognises, suffixes, kind.members)


WFDB = Format("WFDB", read_wfdb, lambda path: header_facts(read_header_text(path)), suffixes=(".hea",))
CSV = Format("CSV", read_export, read_export_facts, suffixes=(".csv", ".tsv", ".txt"))
ALL_FORMATS = (
    WFDB,
    _arrays(MATLAB, starts_as_matlab, ".mat")._replace(read=read_matlab_record),
    CSV,
    Format("DICOM", read_dicom, read_dicom_facts, starts_as_dicom, (".dcm", ".dicom")),
    Format("EDF", read_edf, read_edf_facts, starts_as_edf, (".edf", ".bdf")),
    _arrays(NUMPY, starts_as_numpy, ".npy", ".npz"),
    _arrays(HDF5, starts_as_hdf5, ".h5", ".hdf5"),
    _machine(machines.MUSE, has_root("RestingECG")),
    Format("GE CardioSoft", read_cardiosoft, read_cardiosoft_facts, has_root("CardiologyXML")),
    _machine(machines.PHILIPS, has_root("restingecgdata")),
    _machine(machines.MORTARA, has_root("ECG")),
    _machine(machines.AECG, has_root("AnnotatedECG")),
    _machine(machines.ISHNE, machines.starts_as_ishne),
    _machine(machines.MFER, machines.starts_as_mfer, ".mwf", ".mfer"),
    Format("Kardia", read_atc, recognises=starts_as_atc, suffixes=(".atc",)),
    _machine(machines.KARDIA_JSON, machines.starts_as_kardia_json),
    _machine(machines.SCP_ECG, machines.starts_as_scp, ".scp"),
    Format("Apple Watch", read_apple_watch, recognises=starts_as_apple_watch),
)
FORMATS = {suffix: kind for kind in ALL_FORMATS for suffix in kind.suffixes}


def recognise(path: Path) -> Format | None:
    """A file's format, by its content or else by its suffix. A .hea file is always WFDB."""
    by_suffix = FORMATS.get(path.suffix.lower())
    if by_suffix is WFDB:
        return WFDB
    try:
        start = read_bytes(containing_file(path) or path, first=START_BYTES)
    except InputError:
        return by_suffix
    found = next((kind for kind in ALL_FORMATS if kind.recognises and kind.recognises(start)), by_suffix)
    if containing_file(path):
        found = found or FORMATS.get(path.parent.suffix.lower())
        return found if found and found.members else None
    return found


def format_of(path: Path) -> Format:
    """Like `recognise`, but raises InputError for a file of no known format."""
    if found := recognise(path):
        return found
    read_bytes(path, first=1)  # A missing or empty file has its own error.
    if path.suffix.lower() == ".dat":
        raise InputError(f"has no header {path.stem}.hea beside it. Restore the header.", origin=path)
    raise InputError(
        f"is not a kind of ECG file that can be read. Use one of: {format_names()}.", origin=path
    )


def format_names() -> str:
    return ", ".join(kind.name for kind in ALL_FORMATS)
