"""Which files under a folder are records."""

import os
from pathlib import Path
from typing import NamedTuple

from team_code.errors import InputError, log
from team_code.records.formats.exports import is_export
from team_code.records.formats.registry import CSV, recognise
from team_code.records.formats.wfdb_records import wfdb_files
from team_code.records.labels.data_sets import CHAPMAN_TABLES
from team_code.records.labels.tables import PTBXL_TABLE
from team_code.records.limits import unreadable
from team_code.records.reader import main_file
from team_code.records.record import stem_of

PAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf", ".webp", ".bmp", ".gif", ".heic", ".heif")
REFERENCE_TABLE = "reference.csv"
_TABLES = (REFERENCE_TABLE, PTBXL_TABLE, *map(str.lower, CHAPMAN_TABLES))
# Files that come with public data sets, and are skipped without a warning.
_KNOWN_OTHERS = (
    *("scp_statements.csv", "weights.csv", "dicomdir", "records", "annotators", "sha256sums.txt"),
    *("license", "license.txt", "readme", "readme.md", "readme.txt", "thumbs.db", "desktop.ini"),
)


class Contents(NamedTuple):
    """A `Listing`, with the files of no known format."""

    records: list[str]
    tables: list[str]
    unrecognised: list[str]


def holds_many(path: Path) -> bool:
    """Whether a path is a folder, or a file of several records, which counts as one."""
    if not os.path.isfile(path):
        return os.path.isdir(path)
    kind = recognise(main_file(path))
    return bool(kind and kind.members) and len(records_in(path) or ()) > 1


def folder_contents(root: Path, pages: bool) -> Contents:
    if not os.path.isdir(root):
        if os.path.isfile(root) and any(members := records_in(root) or ()):
            return Contents(sorted(members), [], [])
        cause = "is a file" if os.path.exists(root) else "does not exist"
        raise InputError(f"{cause}. Give the folder that holds the records.", origin=root)
    contents = Contents([], [], [])
    # Linked folders are followed, except back into a folder above them.
    pending: list[tuple[str, tuple[str, ...]]] = [("", ())]
    while pending:
        prefix, above = pending.pop()
        folder = root / prefix
        real = os.path.realpath(folder)
        if any(Path(other).is_relative_to(real) for other in above):
            continue
        names = []
        try:
            with os.scandir(folder) as items:
                for item in items:
                    if item.name.startswith(".") or item.name == "__MACOSX":
                        continue
                    if os.path.isdir(item) if item.is_symlink() else item.is_dir():
                        pending.append((f"{prefix}{item.name}/", (*above, real)))
                    else:
                        names.append(item.name)
        except OSError as error:
            if not prefix:
                raise unreadable(folder, error) from error
            log.warning("%s", unreadable(folder, error))
        records, unrecognised = _sort_out(folder, names, pages)
        contents.records.extend(prefix + name for name in records)
        contents.unrecognised.extend(prefix + name for name in unrecognised)
        contents.tables.extend(prefix + name for name in names if name.lower() in _TABLES)
    contents.records.sort()
    contents.unrecognised.sort()
    return contents


def _sort_out(folder: Path, names: list[str], pages: bool) -> tuple[list[str], list[str]]:
    """The records among a folder's files, and the files of no known kind. No WFDB record is opened."""
    headers = {name[:-4].lower(): name for name in names if name.lower().endswith(".hea")}
    signals = [name for name in names if name.lower().endswith((".mat", ".dat"))]
    claimed = {name for name in signals if name[:-4].lower() in headers}
    if len(claimed) < len(signals):
        # Opening headers is slow, so open only those that have no signal file of the same stem.
        unpaired = headers.keys() - {name[:-4].lower() for name in signals}
        claimed.update(file.name for stem in unpaired for file in wfdb_files(folder / headers[stem]))

    records, pictures, unrecognised = [], [], []
    for name in names:
        lowered = name.lower()
        if lowered.endswith(".hea"):
            records.append(name)
        elif name in claimed or lowered in _TABLES or lowered in _KNOWN_OTHERS:
            continue
        elif lowered.endswith(PAGE_SUFFIXES):
            if pages and not lowered.endswith(".overlay.png"):
                pictures.append(name)
        elif members := records_in(folder / name):
            records += (f"{name}/{member}" if member else name for member in members)
        elif lowered.endswith((".mat", ".dat")):
            records.append(name)  # List it, so that reading it reports the missing header.
        elif stem_of(lowered) not in headers:  # Annotations and outputs are named after their record.
            unrecognised.append(name)
    stems = {stem_of(name).lower() for name in records} if pictures else set()
    return records + [name for name in pictures if stem_of(name).lower() not in stems], unrecognised


def records_in(path: Path) -> list[str] | None:
    """The names of the records in a file: [""] if it is one record, and None if its format is unknown."""
    kind = recognise(path)
    if not kind or (kind is CSV and not is_export(path)):
        return None
    try:
        return kind.members(path) if kind.members else [""]
    except InputError:
        return [""]  # A damaged file is listed, and gets its error when it is read.
