"""The errors that users see, and the logger for warnings and progress."""

import logging
import os
import sys
from collections.abc import Iterable

from team_code.messages import Message

log = logging.getLogger("twelvelead")


class InputError(Exception):
    """A file, folder or option cannot be used. The message is one line that says why, and what to do.

    Args:
        args: The cause and the cure, in words.
        code: What kind of fault it is, for a caller that has to tell it from others.
        origin: The file that it is about, with any line or page. It is printed before the cause.
        flags: The options that could cure it, without their dashes, such as "rate".
    """

    def __init__(self, *args: object, code: str = "", origin: object = "", flags: Iterable[str] = ()) -> None:
        if code or origin or flags:
            cause = str(Exception(*args))
            text = f"{origin}: {cause}" if origin else cause
            args = (Message(text, code, detail=cause, origin=str(origin), flags=flags),)
        super().__init__(*args)  # An exception is pickled as its arguments, so the data is kept in them.

    @property
    def message(self) -> Message:
        """The line that is printed, with its code, origin and flags."""
        given = self.args[0] if len(self.args) == 1 else None
        return given if isinstance(given, Message) else Message(str(self))

    def about(self, origin: object, verdict: str = "") -> "InputError":
        """The same error with a file's name before it, and any verdict such as "not read"."""
        cause = f"{verdict}: {self}" if verdict else str(self)
        return type(self)(cause, code=self.message.code, origin=origin, flags=self.message.flags)


class DeviceError(InputError):
    """The GPU or CPU failed or ran out of memory. No record or model is at fault."""


class LevelPrefix(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return prefix + record.getMessage()


class StandardError(logging.Handler):
    """Writes to the current `sys.stderr`, which a progress bar replaces so as to print lines above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def show_progress() -> None:
    """Send progress and warnings to standard error. Under torchrun, only rank 0 reports progress."""
    handler = StandardError()
    handler.setFormatter(LevelPrefix())
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO if os.environ.get("RANK", "0") == "0" else logging.WARNING)
