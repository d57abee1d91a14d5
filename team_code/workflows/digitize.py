"""Digitising a batch of pages into a folder of records, overlays and confidences."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import cv2

from team_code.errors import InputError, log
from team_code.files import write_bytes, write_text
from team_code.paper.digitize import Digitized, Found, Overrides, digitize_sheets, ecgs_in, page_name
from team_code.paper.images import FORMAT_NAMES, count_pages
from team_code.records.folders.listing import PAGE_SUFFIXES
from team_code.records.formats.paper_mark import CONFIDENCE_SUFFIX
from team_code.records.writing import write_csv, write_record

OVERLAY_SUFFIX = ".overlay.png"
RECORD_SUFFIXES = (".hea", ".mat", ".csv")


def digitize_files(
    sources: list[Path],
    output: Path,
    *,
    layout: str | None,
    speed: float | None,
    gain: float | None,
    chest_gain: float | None = None,
    as_csv: bool = False,
    join: bool = False,
) -> int:
    """Write every ECG that can be read, and print a line for it. Returns how many were refused.

    With `join`, the files are the sheets of one ECG.
    """
    given = Overrides.checked(layout, speed, gain, chest_gain)
    if output.is_file() or (output.suffix.lower() in PAGE_SUFFIXES and not output.is_dir()):
        raise InputError(f"{output}: the last argument must be the folder to write to.")
    refused, taken = 0, set[str]()
    for path, stem, (pages, read) in readings(pictures_in(sources, output), given, join):
        if isinstance(read, InputError):
            log.error(read)
            refused += 1
            continue
        written = write_page(read, free_name(stem, path, output, taken), path, pages[0], output, as_csv)
        for warning in read.record.warnings:
            log.warning(f"{written}: {warning}")
        least = min(filter(None, read.confidence.values()), default=0)
        print(f"{written}\t{read.layout}\tleast confidence {least:.2f}", flush=True)
    return refused


def readings(paths: list[Path], given: Overrides, join: bool) -> Iterator[tuple[Path, str, Found]]:
    """Each ECG or refusal, with its file and the name that it should get."""
    if join:
        yield paths[0], paths[0].stem, Found((0,), digitize_sheets(paths, given))
        return
    for path in paths:
        try:
            pages = count_pages(path)
            for found in ecgs_in(path, given):
                is_whole = len(found.pages) == pages
                yield path, path.stem if is_whole else page_name(path.stem, found.pages[0]), found
        except InputError as error:
            yield path, path.stem, Found((), error)
        except Exception as error:  # noqa: BLE001 - one odd page must not lose the rest of a batch.
            cause = f"{type(error).__name__}: {error}"
            yield path, path.stem, Found((), InputError(f"{path}: could not be read ({cause})."))


def pictures_in(sources: list[Path], output: Path | None = None) -> list[Path]:
    """Files as they are given, and the pictures in folders and their subfolders. The rest are named."""
    found = []
    for source in sources:
        if not source.is_dir():
            found.append(source)
            continue
        inside = [
            path
            for path in sorted(source.rglob("*"))
            if not path.is_dir()
            and not any(part.startswith(".") or part == "__MACOSX" for part in path.relative_to(source).parts)
            and not is_own_output(path, output)
        ]
        pictures = [path for path in inside if path.suffix.lower() in PAGE_SUFFIXES]
        if not pictures:
            raise InputError(f"{source}: holds no {FORMAT_NAMES} file.")
        if others := [path.name for path in inside if path.suffix.lower() not in PAGE_SUFFIXES]:
            some = ", ".join(others[:3]) + ", …" * (len(others) > 3)
            log.warning(f"{source}: passed over {len(others)} of its files, which are not pictures: {some}")
        found += pictures
    return list(dict.fromkeys(found))


def is_own_output(path: Path, output: Path | None) -> bool:
    if path.name.endswith((OVERLAY_SUFFIX, CONFIDENCE_SUFFIX)):
        return True
    is_written_there = output is not None and path.parent.resolve() == output.resolve()
    return (
        is_written_there and path.suffix in RECORD_SUFFIXES and path.with_suffix(CONFIDENCE_SUFFIX).exists()
    )


def free_name(stem: str, source: Path, output: Path, taken: set[str]) -> str:
    """A name that WFDB allows, and that replaces nothing but an earlier reading of the same file."""
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name = next(name for name in names if name.lower() not in taken and may_write(name, source, output))
    taken.add(name.lower())
    return name


def may_write(name: str, source: Path, output: Path) -> bool:
    if not any((output / f"{name}{suffix}").exists() for suffix in (*RECORD_SUFFIXES, CONFIDENCE_SUFFIX)):
        return True
    try:
        return json.loads((output / f"{name}{CONFIDENCE_SUFFIX}").read_bytes())["source"] == str(
            source.resolve()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def write_page(
    read: Digitized, name: str, source: Path, page: int, output: Path, as_csv: bool = False
) -> Path:
    notes = {
        "source": str(source.resolve()),
        "page": page + 1,
        "layout": read.layout,
        "mm_per_second": read.speed,
        "mm_per_mv": read.gain,
        "chest_mm_per_mv": read.chest_gain,
        "printed_heart_rate": read.printed_heart_rate,
        "confidence": read.confidence,
        "warnings": read.record.warnings,
    }
    write_text(output / f"{name}{CONFIDENCE_SUFFIX}", json.dumps(notes, indent=2) + "\n")
    _, overlay = cv2.imencode(".png", cv2.cvtColor(read.overlay, cv2.COLOR_RGB2BGR))  # Faster than Pillow.
    write_bytes(output / f"{name}{OVERLAY_SUFFIX}", overlay.tobytes())
    return (write_csv if as_csv else write_record)(replace(read.record, name=name), output)
