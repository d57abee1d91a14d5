"""Reading an ECG from a scan, a PDF or a photo, on one sheet or several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import pypdfium2

from team_code.errors import InputError
from team_code.messages import Message
from team_code.paper.digitizer.joining import Digitized, continues, join_sheets, measured
from team_code.paper.digitizer.overlay import DOUBTFUL
from team_code.paper.digitizer.paths import sheet_from_paths
from team_code.paper.digitizer.scale import Overrides, scale_of
from team_code.paper.digitizer.sheet import Sheet
from team_code.paper.digitizer.transcript import Transcript
from team_code.paper.images import Pixels, count_pages, load_image, opened

RATE_TOLERANCE = 0.12
# The marks of 50 mm/s taken for 25: a low rate with a long QT, or a wide QRS with one nearly as long.
SLOW_BPM, LONG_QT_MS = 55, 640
WIDE_QRS_MS, LONG_QT_WITH_WIDE_QRS_MS = 120, 560


class Found(NamedTuple):
    """An ECG, or the reason why there is none, with its pages, counted from 0."""

    pages: tuple[int, ...]
    result: Digitized | InputError


def digitize(
    path: Path | str,
    *,
    layout: str | None = None,
    speed: float | None = None,
    gain: float | None = None,
    page: int | None = None,
    chest_gain: float | None = None,
) -> Digitized:
    """Read the one ECG of a file, which may run over several pages.

    Args:
        path: A picture or a PDF.
        layout: Such as "3x4+II". By default, as the page shows.
        speed: In mm/s. By default, as the page shows.
        gain: In mm/mV. By default, as the page shows.
        page: The only page to read, counted from 0.
        chest_gain: In mm/mV, if the chest leads have their own.

    Raises:
        InputError: If no ECG can be read from it, or it holds several.
    """
    return digitize_file(Path(path), Overrides.checked(layout, speed, gain, chest_gain), page)


def digitize_file(path: Path, given: Overrides, page: int | None = None) -> Digitized:
    pages, read = next(digitize_each(path, given, None if page is None else [page]))
    if pages or isinstance(read, InputError):
        raise InputError(
            f"has {count_pages(path)} pages, with more than one ECG. "
            "Run `twelvelead digitize` on it, which reads each.",
            origin=path,
        )
    return read


def digitize_each(path: Path, given: Overrides, pages: Sequence[int] | None = None) -> Iterator[Found]:
    """Each ECG and each refused page of a file of several ECGs, or else its one ECG, with no `pages`.

    Beside a lone ECG, a refused page is only a warning, since it is most often a cover or a letter.

    Raises:
        InputError: If no page shows an ECG.
    """
    found, ecgs, rest = list[Found](), list[Digitized](), ecgs_in(path, given, pages)
    for each in rest:
        found.append(each)
        if isinstance(each.result, Digitized):
            ecgs.append(each.result)
        if len(ecgs) > 1:
            yield from chain(found, rest)
            return
    refusals = [each.result for each in found if isinstance(each.result, InputError)]
    if not ecgs:
        raise refusals[0] if refusals else InputError("has no pages.", origin=path)
    yield Found((), with_warnings(ecgs[0], [_without_file(each.message, path) for each in refusals]))


def _without_file(refusal: Message, path: Path) -> Message:
    """A page's refusal as a warning, which need not name the record's own file."""
    page = refusal.origin.removeprefix(f"{path}, ")
    return refusal.reworded(f"{page}: {refusal.detail}") if page else refusal


def digitize_sheets(paths: Sequence[Path], given: Overrides | None = None) -> Digitized:
    """Read files that are the sheets of one ECG, such as one of the limb leads and one of the chest leads."""
    if not paths:
        raise InputError("no sheet was given. Name the files of one ECG.")
    given, sheets = given or Overrides(), list[Transcript]()
    for path in paths:
        for page in range(count_pages(path)):
            sheet = transcribe(path, page, given)
            if sheets and not continues(sheets, sheet):
                raise InputError(
                    "repeats the leads of an earlier sheet or gives another heart "
                    "rate, so it is not of the same ECG. Read it by itself.",
                    origin=place(path, page),
                )
            sheets.append(sheet)
    try:
        return finish(sheets, paths[0].stem, given)
    except InputError as error:
        raise error.about(paths[0], "not read") from error


def digitize_image(image: Pixels, name: str, given: Overrides | None = None) -> Digitized:
    """Read an RGB picture that is already in memory."""
    given = given or Overrides()
    sheet = from_pixels(image, given)
    return finish([Transcript(sheet, scale_of(sheet, given))], name, given)


def ecgs_in(path: Path, given: Overrides, pages: Sequence[int] | None = None) -> Iterator[Found]:
    """Every ECG of a file. A page that brings only the leads that the last ones lack continues their ECG."""
    held: dict[int, Transcript] = {}

    def release() -> Iterator[Found]:
        if held:
            try:
                yield Found(tuple(held), finish(list(held.values()), path.stem, given))
            except InputError as error:
                yield Found(tuple(held), error.about(place(path, min(held)), "not read"))
            held.clear()

    for page in range(count_pages(path)) if pages is None else pages:
        try:
            sheet = transcribe(path, page, given)
        except InputError as error:
            yield from release()
            yield Found((page,), error)
            continue
        if not continues(list(held.values()), sheet):
            yield from release()
        held[page] = sheet
    yield from release()


def place(path: Path, page: int) -> str:
    return f"{path}, page {page + 1}" if count_pages(path) > 1 else str(path)


def page_name(name: str, page: int) -> str:
    """The name of the ECG that begins on this page of a file, counted from 0."""
    return f"{name}-page{page + 1}"


def transcribe(path: Path, page: int, given: Overrides) -> Transcript:
    sheet = from_paths(path, page, given)
    image = None if sheet else load_image(path, page)
    try:
        if image is not None:
            sheet = from_pixels(image, given)
        assert sheet
        return Transcript(sheet, scale_of(sheet, given))
    except InputError as error:
        raise error.about(place(path, page), "not read") from error


def from_paths(path: Path, page: int, given: Overrides) -> Sheet | None:
    with opened(path) as document:
        if not isinstance(document, pypdfium2.PdfDocument) or not 0 <= page < len(document):
            return None
        try:
            sheet = sheet_from_paths(document[page], given.layout)
        except InputError:
            return None
    # Print that is drawn as outlines is no text, and only the pixels can show it.
    is_legible = sheet and (sheet.printed.speed or given.speed or sheet.trust == 1)
    return sheet if is_legible else None


def from_pixels(image: Pixels, given: Overrides) -> Sheet:
    from team_code.paper.digitizer.pixels import sheet_from_pixels  # It loads torch, which paths do not need.

    return sheet_from_pixels(image, given)


def finish(sheets: list[Transcript], name: str, given: Overrides) -> Digitized:
    """Join the sheets, and check the speed against the heart rate."""
    read = join_sheets(sheets, name)
    is_assumed = all(sheet.scale.is_speed_assumed for sheet in sheets)
    if not read.printed_heart_rate and not is_assumed:
        return read
    found, printed = measured(read.record), read.printed_heart_rate
    if not found.heart_rate:
        return read
    if printed and is_assumed and abs(printed / found.heart_rate / 2 - 1) < RATE_TOLERANCE / 2:
        faster = replace(given, speed=2 * read.speed)
        read = join_sheets([Transcript(each.sheet, scale_of(each.sheet, faster)) for each in sheets], name)
        warning = f"No paper speed could be read. The printed {printed:g} bpm needs 50 mm/s, which is used."
        return with_warnings(read, [warning])
    if printed and abs(found.heart_rate / printed - 1) > RATE_TOLERANCE:
        warning = (
            f"The page says {printed:g} bpm, but the traces give {found.heart_rate:.0f}. Check the speed."
        )
        return with_warnings(read, [warning])
    qt, qrs = found.qt_ms or 0, found.qrs_ms or 0
    is_slow = found.heart_rate < SLOW_BPM and qt > LONG_QT_MS
    if not printed and (is_slow or (qrs > WIDE_QRS_MS and qt > LONG_QT_WITH_WIDE_QRS_MS)):
        warning = "At 25 mm/s every wave is long, as on a page at 50 mm/s. Set --speed."
        return distrusted(with_warnings(read, [Message(warning, "doubtful_speed", flags=["speed"])]))
    return read


def with_warnings(read: Digitized, warnings: list[str]) -> Digitized:
    return replace(read, record=replace(read.record, warnings=(*read.record.warnings, *warnings)))


def distrusted(read: Digitized) -> Digitized:
    confidence = {lead: min(each, round(0.9 * DOUBTFUL, 2)) for lead, each in read.confidence.items()}
    doubtful = tuple(lead for lead, each in read.confidence.items() if each)
    return replace(read, confidence=confidence, record=replace(read.record, doubtful_leads=doubtful))
