"""From any source to its ECGs: a record, a signal file, a page or a PDF of several, or one ECG's sheets.

Importing this loads neither torch nor the digitiser.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from team_code.errors import DeviceError, InputError, log
from team_code.records.folders import PAGE_SUFFIXES, Entry, find_records
from team_code.records.folders.listing import holds_many
from team_code.records.folders.search import not_recognised, search_folder
from team_code.records.reader import NO_OPTIONS, ReadOptions, read_record, with_options
from team_code.records.record import Record

if TYPE_CHECKING:
    from team_code.paper.digitize import Digitized, Overrides

Source = Path | Entry
Sheets = tuple[Path, ...]


@dataclass(frozen=True, eq=False)
class Ecg:
    """One ECG of a source. It has a `record`, or an `image`, or an `error`.

    Attributes:
        place: What a message calls it: its file, with its page if the file holds several.
        name: The record's name, such as "scans-page2" in a file of several.
        record: Its signal.
        paper: What the digitiser found, if it read the record from a page.
        image: The page as RGB pixels, for a method that classifies images.
        pages: Its pages, counted from 0, if the file holds several ECGs.
        error: Why these pages of such a file give no ECG.
    """

    place: str
    name: str
    record: Record | None = None
    paper: Digitized | None = None
    image: NDArray[np.uint8] | None = None
    pages: tuple[int, ...] = ()
    error: InputError | None = None

    @property
    def picture(self) -> NDArray[np.uint8] | None:
        """What to show of a page: the traces that were read, or else the page itself."""
        return self.paper.overlay if self.paper else self.image


def path_of(source: Source) -> Path:
    return source.path if isinstance(source, Entry) else source


def is_page(source: Source) -> bool:
    return path_of(source).suffix.lower() in PAGE_SUFFIXES


def find_sources(paths: Iterable[Path]) -> list[Source]:
    """Files as they are given, and the records and pages in folders and in files of many records."""
    sources: list[Source] = []
    for path in paths:
        try:
            found = search_folder(path, pages=True, use_tables=False) if holds_many(path) else None
        except InputError:
            found = None  # `read_ecgs` reports the error, so that the other files are still read.
        sources += found.entries if found else [path]
        if found and found.unrecognised:
            log.warning("%s: %s", path, not_recognised(found.unrecognised))
    return sources


def read_ecgs(
    source: Source | Sheets | Record,
    read_options: ReadOptions = NO_OPTIONS,
    paper: Overrides | None = None,
    *,
    as_image: bool = False,
    pages: Sequence[int] | None = None,
) -> Iterator[Ecg]:
    """Each ECG of a source, read only when it is asked for. Only a file of pages can hold more than one.

    Args:
        source: A file, an entry of a folder, the sheets of one ECG, or a record in memory.
        read_options: What a signal file may not say itself. Of these, only `leads` applies to a page.
        paper: What is known of a page, such as its layout or speed. By default it is found from the page.
        as_image: Whether to give a file's first page as it is, in place of digitising it.
        pages: The only pages to read, counted from 0.

    Raises:
        InputError: If the source gives no ECG at all.
    """
    if isinstance(source, Record):
        yield Ecg(source.name, source.name, with_options(source, read_options, source.name))
    elif isinstance(source, tuple):
        from team_code.paper.digitize import digitize_sheets

        yield _from_paper(digitize_sheets(source, paper), source[0], str(source[0]), read_options)
    elif isinstance(source, Path) and source.is_dir():
        find_records(source, pages=True, use_tables=False)  # An empty folder has its own error.
        raise InputError("is a folder. `team_code.classify_table` reads many ECGs.", origin=source)
    elif not is_page(source):
        record = source.read(read_options) if isinstance(source, Entry) else read_record(source, read_options)
        yield Ecg(str(path_of(source)), record.name, record)
    elif as_image:
        yield _as_image(path_of(source), read_options)
    else:
        yield from _on_pages(source, read_options, paper, pages)


def only_ecg(ecgs: Iterator[Ecg], source: object, cure: str) -> Ecg:
    """The one ECG of a source, for a caller that has one result to give. `cure` says what else to do."""
    ecg = next(ecgs)
    if ecg.pages:
        raise InputError(f"holds more than one ECG. {cure}", code="several_ecgs", origin=source)
    return ecg


def error_message(place: object, error: Exception) -> str:
    """Why a source was not read, for a run that goes on to the others. A fault of the device ends the run."""
    if isinstance(error, DeviceError):
        raise error
    if isinstance(error, InputError):
        return str(error)
    return f"{place}: could not be read ({type(error).__name__}: {error})."


def _as_image(path: Path, read_options: ReadOptions) -> Ecg:
    from team_code.paper.images import load_image

    if read_options.leads:
        log.warning("%s: the model reads the whole picture, so --leads is not used", path)
    return Ecg(str(path), path.stem, image=load_image(path))


def _on_pages(
    source: Source, read_options: ReadOptions, paper: Overrides | None, pages: Sequence[int] | None
) -> Iterator[Ecg]:
    from team_code.paper.digitize import Overrides, digitize_each, page_name, place

    path = path_of(source)
    for own_pages, read in digitize_each(path, paper or Overrides(), pages):
        if not own_pages and not isinstance(read, InputError):
            yield _from_paper(read, source, str(path), read_options)
            continue
        where, name = place(path, own_pages[0]), page_name(path.stem, own_pages[0])
        try:
            if isinstance(read, InputError):
                raise read
            named = replace(read, record=replace(read.record, name=name))
            yield replace(_from_paper(named, source, where, read_options), pages=own_pages)
        except InputError as error:
            yield Ecg(where, name, pages=own_pages, error=error)


def _from_paper(read: Digitized, source: Source, place: str, read_options: ReadOptions) -> Ecg:
    # A page's scale comes from its grid, so a rate and a unit can only be meant for other files.
    record = with_options(read.record, ReadOptions(leads=read_options.leads), place)
    if isinstance(source, Entry):
        record = replace(record, labels=source.labels or (), age=source.age, sex=source.sex)
    return Ecg(place, record.name, record, read)
