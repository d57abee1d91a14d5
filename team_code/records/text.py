"""Text and tables as editors and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from team_code.errors import InputError
from team_code.records.limits import read_bytes

NumberedRow = tuple[int, list[str]]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x00\x1a]")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
_CELL = re.compile(rb"[^,;\t\r\n]+")
# What Windows and its spreadsheets save in, by region.
_EAST_ASIAN = ("gb18030", "cp932", "cp949", "cp950")
_CODE_PAGES = [*_EAST_ASIAN, *(f"cp{number}" for number in range(1250, 1257))]
_THREE_HIGH_BYTES, _FEW_BYTES = re.compile(rb"[\x80-\xff]{3}"), 10
_QUOTED = re.compile(r'"[^"]*"')
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_GROUPED_BY_SPACES = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_BOTH_MARKS = re.compile(r"[+-]?\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d*")


def decode(content: bytes) -> str:
    """Text with plain line ends and spaces, from UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    return tidy(decode_as_written(content))


def decode_as_written(content: bytes) -> str:
    if (encoding := _declared_encoding(content)) != "utf-8":
        return content.decode(encoding, "replace")
    text = content.decode(errors="surrogateescape")
    # Only the invalid bytes are read as Windows-1252, since an edited file can mix it with UTF-8.
    return text if text.isascii() else _NOT_UTF_8.sub(_as_windows_1252, text)


def decode_table(content: bytes) -> tuple[str, str]:
    """A table's text, and the code page that was guessed for it, which is empty for Unicode."""
    if content.isascii() or _declared_encoding(content) != "utf-8":
        return decode(content), ""
    # The decoder is incremental, since the top of a file may end inside a character.
    if not _NOT_UTF_8.search(codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(content)):
        return decode(content), ""
    # Guess from the cells that are not UTF-8 alone, since the many numbers would mislead the detector.
    cells = (
        cell[0]
        for cell in _CELL.finditer(content)
        if _NOT_UTF_8.search(cell[0].decode(errors="surrogateescape"))
    )
    encoding = _code_page(list(islice(cells, 500)))
    return decode(content) if encoding == "cp1252" else tidy(content.decode(encoding, "replace")), encoding


def _code_page(cells: list[bytes]) -> str:
    words = b" ".join(cells)
    # A few accents among ASCII letters mean Western text, which the detector often gets wrong.
    if not _THREE_HIGH_BYTES.search(words) and sum(byte > 127 for byte in words) < len(words) * 0.6:
        return "cp1252"
    from charset_normalizer import from_bytes

    matches = from_bytes(words, cp_isolation=_CODE_PAGES)
    encodings = [match.encoding for match in matches]
    # A word or two fit any East Asian code page. Most such tables of ECGs come from China.
    if "gb18030" in encodings and encodings[0] in _EAST_ASIAN and len(set(words)) <= _FEW_BYTES:
        is_everyday_chinese = "\ufffd" not in words.decode("gb2312", "replace")
        return "gb18030" if is_everyday_chinese else encodings[0]
    return encodings[0] if encodings else "cp1252"


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def tidy(text: str) -> str:
    """The text with Unix line ends, normalised Unicode and no invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if not text.isascii() or "\x00" in text or "\x1a" in text:
        text = _INVISIBLE.sub("", text)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _declared_encoding(content: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) / 4:  # UTF-16 with no mark: every other byte of Latin text is zero.
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_rows(path: Path) -> list[list[str]]:
    """A table's rows, whatever its encoding and delimiter.

    Cells are trimmed. Blank rows and the empty cells that end a row are left out.
    """
    return [row for _, row in split_rows(*read_lines(Path(path)), path)]


def read_lines(path: Path, first_bytes: int | None = None) -> tuple[list[str], str]:
    """A table's lines, and the delimiter between its cells."""
    return split_lines(decode_table(read_bytes(path, first=first_bytes))[0])


def split_lines(text: str) -> tuple[list[str], str]:
    lines = text.split("\n")
    if hint := _DELIMITER_HINT.fullmatch(lines[0]):
        return ["", *lines[1:]], hint[1]
    delimiter = _delimiter(lines)
    return [line.strip() for line in lines] if delimiter == " " else lines, delimiter


def split_rows(lines: list[str], delimiter: str, origin: Path) -> Iterator[NumberedRow]:
    """The rows of `read_rows` one by one, each with its line number."""
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            row = [cell.strip() for cell in cells]
            while row and not row[-1]:
                row.pop()
            if row and not row[0].startswith("```"):  # A Markdown fence.
                yield reader.line_num, row
    except (csv.Error, ValueError) as error:
        raise InputError(f"is not a table ({error}). Look for a quote left open.", origin=origin) from error


def _delimiter(lines: list[str]) -> str:
    """The first delimiter that most rows contain. Commas are tried late, as they may be decimal marks."""
    sample = [_QUOTED.sub("", line).strip(" ") for line in lines[:400] if line.strip() and line[:2] != "# "]
    shares = {mark: sum(mark in line for line in sample) / max(len(sample), 1) for mark in "\t;,| "}
    for mark, share in shares.items():
        if share > 0.5:
            return mark
    return max(",\t;", key=shares.__getitem__)


def parse_number(text: str) -> float | None:
    """The number in a cell, or None. A lone comma or point is the decimal mark: `0,5` is 0.5."""
    if "_" in text:  # Python would read 1_0 as ten.
        return None
    try:
        return float(text)
    except ValueError:
        text = _GROUPED_BY_SPACES.sub("", tidy(text).strip().strip("'"))
    if grouped := _BOTH_MARKS.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def quoted(text: str) -> str:
    """Text from a file, quoted and shortened for an error message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")
