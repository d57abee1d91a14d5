"""Saying which line of a user's code is at fault."""

import inspect
import linecache
import traceback
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NamedTuple

from team_code.errors import InputError


class Line(NamedTuple):
    file: str
    number: int

    def fault(self, cause: str) -> InputError:
        linecache.checkcache(self.file)
        if not (source := linecache.getline(self.file, self.number).strip()):
            return InputError(f"{self.file}: {cause}")
        return InputError(f"{self.file}, line {self.number} (`{source}`): {cause}")


def innermost_line(frames: Iterable[tuple[FrameType, int]], files: Collection[str]) -> Line | None:
    """The first of the frames that is in one of the files."""
    lines = (Line(frame.f_code.co_filename, number) for frame, number in frames)
    return next((line for line in lines if line.file in files), None)


def line_of(definition: Any, last: str = "") -> Line:
    """Where a class or function begins or, if there is one, its last line whose first word is `last`."""
    try:
        lines, first = inspect.getsourcelines(definition)
    except (OSError, TypeError):
        return Line(getattr(definition, "__qualname__", repr(definition)), 0)
    matches = [at for at, line in enumerate(lines) if last and line.split()[:1] == [last]]
    return Line(inspect.getfile(definition), first + max(matches, default=0))


@contextmanager
def located_faults(files: Collection[str], otherwise: Line | None = None) -> Iterator[None]:
    """Raise an error as an InputError with its line in these files. If it has none, with `otherwise`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        line = innermost_line(reversed(list(traceback.walk_tb(error.__traceback__))), files) or otherwise
        cause = str(error).strip().partition("\n")[0]
        if isinstance(error, SyntaxError) and error.filename:
            line, cause = Line(error.filename, error.lineno or 0), error.msg
        if line is None:
            raise
        raise line.fault(f"{type(error).__name__}: {cause.rstrip('.')}.") from error
