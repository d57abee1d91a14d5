"""Functions on files that the readers no longer need."""

from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError
from team_code.records.facts import Facts
from team_code.records.folders.listing import folder_contents
from team_code.records.formats.dicom import starts_as_dicom
from team_code.records.formats.matlab import MATLAB
from team_code.records.text import read_bytes


class Listing(NamedTuple):
    """Paths relative to the folder, with forward slashes."""

    records: list[str]
    tables: list[str]


def list_folder(root: Path, pages: bool) -> Listing:
    return Listing(*folder_contents(root, pages)[:2])


def is_dicom(path: Path) -> bool:
    try:
        return starts_as_dicom(read_bytes(path, first=132))
    except InputError:
        return False


def read_matlab_facts(path: Path) -> Facts:
    return MATLAB.read_facts(path)
