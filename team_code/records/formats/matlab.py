"""MATLAB files: the Challenge's version 4, and matrices and structs of any version."""

import io
import math
import struct
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.records.formats.arrays import ArrayFile, containing_file, version_of
from team_code.records.formats.hdf5 import open_hdf5, starts_as_hdf5
from team_code.records.formats.matlab5 import is_version_5, read_variables
from team_code.records.formats.variables import Variables, is_numeric
from team_code.records.limits import check_size, parsing, read_bytes
from team_code.records.record import Record
from team_code.records.units import ReadOptions

# Version 4 begins with the type (30 is int16), rows, columns, an imaginary flag and the name's length.
_PREAMBLE = struct.Struct("<5i4s")
_INT16, _NAME = 30, b"val\0"


def matrix_bytes(adc: NDArray[np.int16]) -> bytes:
    """The Challenge's .mat file for these values, shaped (leads, samples)."""
    return _PREAMBLE.pack(_INT16, *adc.shape, 0, len(_NAME), _NAME) + adc.astype("<i2").tobytes(order="F")


def read_matrix(path: Path) -> NDArray:
    """The variable `val`, or else the file's only matrix."""
    content = read_bytes(path)
    if len(content) >= _PREAMBLE.size:
        kind, rows, columns, imaginary, name_length, name = _PREAMBLE.unpack_from(content)
        if (kind, imaginary, name_length, name) == (_INT16, 0, len(_NAME), _NAME) and min(rows, columns) >= 0:
            check_size(path, *sorted((rows, columns)))
            if len(content) < _PREAMBLE.size + 2 * rows * columns:
                raise cut_short(path, len(content), _PREAMBLE.size + 2 * rows * columns)
            return np.frombuffer(content, "<i2", rows * columns, _PREAMBLE.size).reshape(columns, rows).T
    with parsing(path, "MATLAB"), _opened(path) as variables:
        return _only_matrix(path, variables)


def cut_short(path: Path, size: int, expected: int) -> InputError:
    return InputError(
        f"is cut short, at {size:,} of {expected:,} bytes. Copy or download it again.", origin=path
    )


def starts_as_matlab(start: bytes) -> bool:
    return start.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))


def read_matlab_record(path: Path, options: ReadOptions) -> Record:
    """A .mat file with no header. Its variables, or else the user, must give its rate and unit."""
    if not (options.rate and options.unit) and not containing_file(path):
        with parsing(path, "MATLAB"), _opened(path) as variables:
            if [name for name in variables if not name.startswith("__")] == ["val"]:
                raise InputError(
                    f"has no header {path.stem}.hea beside it. "
                    "Restore the header, or give --rate and --unit.",
                    origin=path,
                    flags=["rate", "unit"],
                )
    return MATLAB.read(path, options)


def _only_matrix(path: Path, variables: Variables) -> NDArray:
    matrices = {
        name: value
        for name, value in variables.items()
        if is_numeric(value) and len(value.shape) <= 2 and value.size > 1
    }
    if "val" not in matrices and len(matrices) != 1:
        raise InputError(
            "has no matrix named val. Save the samples under that name, leads by samples.", origin=path
        )
    matrix = matrices["val"] if "val" in matrices else matrices.popitem()[1]
    check_size(path, 1, matrix.size)
    # Version 7.3 is HDF5, in which MATLAB stores a matrix transposed.
    return np.atleast_2d(matrix if isinstance(matrix, np.ndarray) else matrix[()].T)


def _opened(path: Path) -> AbstractContextManager[Variables]:
    start = read_bytes(path, first=128)
    if start.startswith(b"MATLAB 7.3") or starts_as_hdf5(start):
        return open_hdf5(path)
    if is_version_5(start):
        version = version_of(path)
        return nullcontext(_cached_version_5(path, version) if version else read_variables(read_bytes(path)))
    if len(start) < _PREAMBLE.size or 0 not in start[:4]:
        raise InputError("is not a readable MATLAB file. Copy or download it again.", origin=path)
    return nullcontext(_version_4_variables(path))


MATLAB = ArrayFile("MATLAB", _opened)


@lru_cache(maxsize=1)
def _cached_version_5(path: Path, _version: tuple[int, ...]) -> Variables:
    """Cached, so that a compressed file of many records is not decompressed again for each record."""
    return read_variables(read_bytes(path))


def _version_4_variables(path: Path) -> dict[str, Any]:
    from scipy.io import matlab

    # Read from memory. From a file, scipy would allocate as many bytes as a damaged header asks for.
    with parsing(path, "MATLAB", matlab.MatReadError), io.BytesIO(read_bytes(path)) as file:
        for _, shape, _ in matlab.whosmat(file):
            check_size(path, 1, math.prod(shape))
        file.seek(0)
        return matlab.loadmat(file, simplify_cells=True)
