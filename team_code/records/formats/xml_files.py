"""XML from ECG machines. Entities are refused, so nothing is ever expanded or fetched."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from team_code.errors import InputError
from team_code.records.limits import parsing, read_bytes
from team_code.records.text import decode, decode_as_written

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_XML_BYTES = 2**28
_PROLOGUE = re.compile(r"\s*(?:<\?.*?\?>|<!--.*?-->)", re.DOTALL)
_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([^"']*)""")
_KNOWN_TO_EXPAT = re.compile(r"utf-(?:8|16)|iso-8859-|windows-125|us-ascii", re.IGNORECASE)
_ROOT = re.compile(r"\s*<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)")


def has_root(name: str) -> Callable[[bytes], bool]:
    """A test of whether a file's first bytes are XML with this root element, in any case or namespace."""

    def test(start: bytes) -> bool:
        if b"<" not in start[:200]:
            return False
        root = _ROOT.match(_without_prologue(decode(start)))
        return root is not None and root[1].lower() == name.lower()

    return test


def xml_text(path: Path, limit: int = MAX_XML_BYTES) -> str:
    """The document without its declaration, once it is known to declare no entity."""
    text = decode_as_written(read_bytes(path, limit)).removeprefix("\ufeff")
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which are not safe to expand. Export it again.", origin=path)
    return _without_prologue(text).lstrip()


def read_xml(path: Path, kind: str) -> "Element":
    from defusedxml import ElementTree

    text = xml_text(path)
    with parsing(path, kind):
        return ElementTree.fromstring(text)


@contextmanager
def checked_xml(path: Path, limit: int) -> Iterator[Path]:
    """A file for another parser to read: this one, or a copy in UTF-8 of one in an encoding such as GBK."""
    text = xml_text(path, limit)
    declared = _ENCODING.match(decode(read_bytes(path, first=200)))
    if not declared or _KNOWN_TO_EXPAT.match(declared[1]):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_text(text, "utf-8", "replace")
        yield copy


def _without_prologue(text: str) -> str:
    start = 0
    while match := _PROLOGUE.match(text, start):
        start = match.end()
    return text[start:]
