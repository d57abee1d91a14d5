"""Finding and decoding the signal files that a WFDB header names."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.records.assembly import at_fastest_rate
from team_code.records.formats.header import Header, SignalLine, Storage
from team_code.records.formats.matlab import cut_short, read_matrix
from team_code.records.limits import check_size, checked_file_size, parsing, read_bytes
from team_code.records.text import quoted

_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 32 / 3, 311: 32 / 3}
_FLAC = (508, 516, 524)


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same stem with this suffix, in either case."""
    for spelling in (suffix, suffix.lower(), suffix.upper(), suffix.title()):
        if os.path.isfile(other := path.with_suffix(spelling)):
            return other
    return None


def named_file(header_path: Path, name: str) -> Path:
    """A file that a header names. It must lie in the header's own folder."""
    folder = header_path.parent
    if not {"/", "\\", ":"} & set(name):
        spellings = (folder / spelling for spelling in (name, name.lower(), name.upper()))
        path = next(filter(os.path.isfile, spellings), None)
        if path is None:
            raise InputError(
                f"its file {quoted(name)} is missing. Put it beside the header.", origin=header_path
            )
        if path.resolve().parent in (folder.resolve(), header_path.resolve().parent):
            return path
    raise InputError(
        f"names {quoted(name)}, which is outside its folder. Put the file beside the header.",
        origin=header_path,
    )


def signal_files(header_path: Path, header: Header) -> list[tuple[Path, list[SignalLine]]]:
    """Each signal file with the header's lines for it."""
    groups = [(name, list(lines)) for name, lines in groupby(header.signals, lambda line: line.file)]
    if len(dict(groups)) < len(groups):
        raise InputError(
            "the lines of one signal file are not together. Check its file names.", origin=header_path
        )
    suffixes = [os.path.splitext(name)[1] for name, _ in groups]
    files = []
    for (name, lines), suffix in zip(groups, suffixes, strict=True):
        # A renamed or copied record still has its old name inside, so the header's own stem comes first.
        renamed = suffix[1:].isalnum() and suffixes.count(suffix) == 1 and sibling(header_path, suffix)
        if not renamed and len(groups) == 1 and not os.path.isfile(header_path.parent / name):
            is_bare = suffix.lower() not in (".mat", ".dat")  # Some writers leave the suffix out.
            renamed = is_bare and (sibling(header_path, ".mat") or sibling(header_path, ".dat"))
        files.append((renamed or named_file(header_path, name), lines))
    return files


def read_values(header_path: Path, header: Header) -> NDArray:
    """The stored values, shaped (signals, samples)."""
    parts = [_read_file(path, lines, header.samples) for path, lines in signal_files(header_path, header)]
    if len(parts) == 1:
        return parts[0]
    if header.samples is None and len({part.shape[1] for part in parts}) > 1:
        raise InputError(
            "its signal files differ in length. Copy or download them again.", origin=header_path
        )
    return at_fastest_rate([row for part in parts for row in part])


def leads_by_samples(origin: Path, values: NDArray, leads: int) -> NDArray:
    """The matrix, transposed if need be, with a row for each of the header's signals."""
    if values.ndim != 2 or leads not in values.shape or not values.size:
        shape = " by ".join(map(str, values.shape))
        raise InputError(
            f"the samples are {shape}, and the header lists {leads} signals. Correct one.", origin=origin
        )
    return values if len(values) == leads else values.T


def _read_file(path: Path, lines: Sequence[SignalLine], samples: int | None) -> NDArray:
    if path.suffix.lower() == ".mat":
        matrix = leads_by_samples(path, read_matrix(path), len(lines))
        is_offset_binary = matrix.dtype == np.uint8 and lines[0].storage.format == 80
        return matrix.astype(np.int16) - 128 if is_offset_binary else matrix

    storage = lines[0].storage
    if any(line.storage.format != storage.format for line in lines):
        raise InputError("its header gives it more than one format. Correct the header.", origin=path)
    per_frame = sum(line.storage.per_frame for line in lines)
    size = checked_file_size(path)
    if storage.format in _BITS:
        frame_bytes = per_frame * _BITS[storage.format] / 8
        samples = samples or max(int((size - storage.offset) / frame_bytes), 1)
        if size < (expected := storage.offset + int(samples * frame_bytes)):
            raise cut_short(path, size, expected)
    elif storage.format not in _FLAC or not samples:
        raise InputError(
            f"WFDB format {storage.format} cannot be read. Convert it to format 16.", origin=path
        )
    check_size(path, len(lines), samples * max(line.storage.per_frame for line in lines))

    if all(line.storage == Storage(16, 1, 0, storage.offset) for line in lines):
        values = np.frombuffer(read_bytes(path), "<i2", samples * len(lines), storage.offset)
        return values.reshape(samples, len(lines)).T
    return _read_with_wfdb(path, lines, samples)


def _read_with_wfdb(path: Path, lines: Sequence[SignalLine], samples: int) -> NDArray:
    """Decode with wfdb, under a standard header, since it refuses or misreads the Challenge's dialects."""
    import wfdb

    plain = [f"copy {len(lines)} 100 {samples}"]
    for number, line in enumerate(lines):
        code, per_frame, skew, offset = line.storage
        first = int(np.nan_to_num(line.first_value))
        plain.append(f"copy.dat {code}x{per_frame}:{skew}+{offset} 1(0)/mV 0 0 {first} 0 0 s{number}")
    with parsing(path, "WFDB"), tempfile.TemporaryDirectory() as folder:
        Path(folder, "copy.hea").write_text("\n".join(plain) + "\n")
        shutil.copyfile(path, Path(folder, "copy.dat"))
        return at_fastest_rate(wfdb.rdrecord(os.path.join(folder, "copy"), smooth_frames=False).e_p_signal)
