"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import io
import math
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from team_code.errors import InputError
from team_code.records.formats.arrays import ArrayFile, version_of
from team_code.records.formats.variables import Variables, role_of
from team_code.records.limits import MAX_FILE_BYTES, read_bytes
from team_code.records.text import quoted

_ZIP_ENTRY = struct.Struct("<26xHH")  # The lengths of a zip entry's name and extra field.
_MAPPED_FROM_BYTES = 2**12
_MOST_HEADER_BYTES = 2**14  # numpy refuses a header of over 10,000 bytes.
_NEEDED = ("signal", "rate", "unit", "gain", "step", "leads")  # These cannot safely be skipped.


def starts_as_numpy(start: bytes) -> bool:
    if not start.startswith(b"PK\x03\x04") or len(start) < _ZIP_ENTRY.size:
        return start.startswith(npy.MAGIC_PREFIX)
    return start[_ZIP_ENTRY.size :][: _ZIP_ENTRY.unpack_from(start)[0]].endswith(b".npy")


@contextmanager
def open_numpy(path: Path) -> Iterator[Variables]:
    if read_bytes(path, first=2) != b"PK":
        with open(path, "rb") as file:
            if (array := _mapped(path, file)) is None:
                raise InputError("is pickled, and not safe to load. Save plain numbers.", origin=path)
        yield {"array": array}
        return
    try:
        version = version_of(path)
        variables = _cached_archive(path, version) if version else _archive(path)
    except zipfile.BadZipFile as error:
        raise ValueError(error) from error
    yield variables


NUMPY = ArrayFile("NumPy", open_numpy)


@lru_cache(maxsize=1)
def _cached_archive(path: Path, _version: tuple[int, ...]) -> Variables:
    return _archive(path)


def _archive(path: Path) -> Variables:
    """Large arrays stay on the disk. A compressed one cannot be read in parts, so it is unpacked whole."""
    variables: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive, open(path, "rb") as file:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        if sum(entry.file_size for entry in entries if _is_loaded(entry)) > MAX_FILE_BYTES:
            raise InputError(
                f"unpacks to over {MAX_FILE_BYTES // 2**20:,} MiB. Save it with np.savez.", origin=path
            )
        for entry in entries:
            name = entry.filename.removesuffix(".npy")
            if _is_loaded(entry):
                with archive.open(entry) as member:
                    variables[name] = _loaded(member)
            else:
                file.seek(entry.header_offset)
                file.seek(sum(_ZIP_ENTRY.unpack(file.read(_ZIP_ENTRY.size))), 1)
                variables[name] = _mapped(path, file)
    if pickled := [name for name, value in variables.items() if value is None and role_of(name) in _NEEDED]:
        raise InputError(
            f"its {quoted(pickled[0])} is pickled, and not safe to load. Save a plain array.", origin=path
        )
    return variables


def _is_loaded(entry: zipfile.ZipInfo) -> bool:
    return entry.compress_type != zipfile.ZIP_STORED or entry.file_size < _MAPPED_FROM_BYTES


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    # Parse from memory. From a file, numpy would allocate as many bytes as a damaged header asks for.
    start, head = file.tell(), io.BytesIO(file.read(_MOST_HEADER_BYTES))
    read = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
    try:
        header = read(head)
    except TokenError as error:
        raise ValueError("its header is damaged") from error
    file.seek(start + head.tell())
    return header


def _loaded(file: IO[bytes]) -> Any:
    shape, fortran, dtype = _header(file)
    if dtype.hasobject:
        return None
    return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if fortran else "C")


def _mapped(path: Path, file: IO[bytes]) -> Any:
    shape, fortran, dtype = _header(file)
    return None if dtype.hasobject else _OnDisk(path, dtype, file.tell(), shape, fortran)


class _OnDisk:
    """An array that is memory-mapped only while it is indexed, so that no file is left open."""

    def __init__(
        self, path: Path, dtype: np.dtype, offset: int, shape: tuple[int, ...], fortran: bool
    ) -> None:
        self.path, self.dtype, self.offset, self.shape, self.fortran = path, dtype, offset, shape, fortran
        self.size = math.prod(shape)
        if min(shape, default=0) < 0 or offset + self.size * dtype.itemsize > path.stat().st_size:
            raise ValueError("it is cut short")

    def __getitem__(self, index: Any) -> Any:
        order: Any = "F" if self.fortran else "C"
        return np.array(np.memmap(self.path, self.dtype, "r", self.offset, self.shape, order)[index])
