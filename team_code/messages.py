"""Warnings, errors and evidence as data, so that no decision depends on how they are worded."""

import re
from collections.abc import Iterable
from typing import Self

_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)*)")


class Message(str):
    """A sentence that also holds what it says as data. It prints, compares and is saved as its text.

    Attributes:
        code: What kind of thing it says, such as "flat_leads". Empty if nothing needs to tell it apart.
        detail: The text without what frames it: a heading, a file's name, or that it is not confirmed.
        origin: The file that it is about, if it names one, with any line or page.
        flags: The options that bear on it, without their dashes, such as "rate".
    """

    code: str
    detail: str
    origin: str
    flags: tuple[str, ...]

    def __new__(
        cls, text: str, code: str = "", *, detail: str = "", origin: str = "", flags: Iterable[str] = ()
    ) -> Self:
        message = super().__new__(cls, text)
        message.code, message.detail = code, str(detail or text)
        message.origin, message.flags = origin, tuple(flags)
        return message

    def reworded(self, text: str) -> "Message":
        """The same data under another text. Any other operation on a message gives a plain string."""
        return Message(text, self.code, detail=self.detail, origin=self.origin, flags=self.flags)


def warning_of(code: str, detail: str, flags: Iterable[str] = ()) -> Message:
    """A warning under its code as a heading, such as "flat leads: V1"."""
    return Message(f"{heading_of(code)}: {detail}", code, detail=detail, flags=flags)


def heading_of(code: str) -> str:
    return code.replace("_", " ")


def code_of(text: str) -> str:
    """A message's code. Plain text has none."""
    return text.code if isinstance(text, Message) else ""


def as_message(text: str) -> Message:
    """A message as it is, or plain text with the data that its form shows.

    Only the text of a warning is saved in a file, and a caller's own warnings may be plain text too.
    """
    if isinstance(text, Message):
        return text
    heading, _, detail = text.partition(": ") if ": " in text else ("", "", text)
    return Message(text, heading.replace(" ", "_"), detail=detail, flags=_FLAG.findall(text))
