"""Size limits, which the readers check before they allocate memory, and errors for unreadable files."""

import os
import stat
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from team_code.errors import InputError

MAX_HEADER_BYTES = 2**20
MAX_FILE_BYTES = 2**30
ANY_SIZE = 2**63  # For a file that is read a record at a time.
MAX_RECORDS_IN_FILE = 1_000_000
MAX_SIGNALS = 256
MAX_VALUES = 250_000_000  # Leads times samples: 1 GB once read.
MAX_HOURS = 48
MIN_RATE, MAX_RATE = 20, 50_000

# The exceptions that other libraries raise on a damaged file.
_PARSER_FAULTS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    NameError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    struct.error,
    zlib.error,
)


def check_size(origin: Path | str, leads: int, samples: int) -> None:
    if leads > MAX_SIGNALS:
        raise InputError(
            f"has {leads:,} signals, and the limit is {MAX_SIGNALS}. Is it an ECG?", origin=origin
        )
    if leads * samples > MAX_VALUES:
        raise InputError(
            f"claims {samples:,} samples in each of {leads} leads, and the limit is "
            f"{MAX_VALUES:,} in all. If the file is not damaged, cut the recording into parts.",
            origin=origin,
        )


def check_timing(origin: Path | str, rate: float, samples: int, flags: Iterable[str] = ()) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"a sampling rate of {rate:g} Hz is outside {MIN_RATE} to {MAX_RATE:,} Hz. Correct it.",
            origin=origin,
            flags=flags,
        )
    if samples / rate > MAX_HOURS * 3600:
        raise InputError(f"lasts over the limit of {MAX_HOURS} hours. Cut it into parts.", origin=origin)


def checked_file_size(path: Path, limit: int = MAX_FILE_BYTES) -> int:
    """The size of a file that exists, is not empty and is within the limit."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from error
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is not a file. Give the path of a file.", origin=path)
    if not status.st_size:
        raise InputError("is empty. Copy or download it again.", origin=path)
    if status.st_size > limit:
        raise InputError(f"is over the limit of {limit // 2**20:,} MiB for a file of its kind.", origin=path)
    return status.st_size


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, *, first: int | None = None) -> bytes:
    """A file's content. With `first`, only that many bytes are read, from a file of any size."""
    checked_file_size(path, ANY_SIZE if first else limit)
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(first) if first else file.readall()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError | ValueError) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot be read: {cause}. Check the path and its permissions.", origin=path)


@contextmanager
def parsing(path: Path, kind: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn another library's complaint about a file into our own error."""
    expected: tuple[type[Exception], ...] = (*_PARSER_FAULTS, *faults)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except expected as error:
        cause = " ".join(str(error).replace(str(path), path.name).split())[:120] or type(error).__name__
        raise InputError(
            f"is not a readable {kind} file ({cause}). Export or copy it again.", origin=path
        ) from error


def missing_extra(path: Path, package: str) -> InputError:
    return InputError(f"reading it needs {package}. Install it with: pip install {package}", origin=path)
