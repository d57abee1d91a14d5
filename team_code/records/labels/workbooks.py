"""The rows of a label table, from text in any common encoding or from an Excel workbook."""

import zipfile
from pathlib import Path

from team_code.errors import InputError, log
from team_code.records.limits import parsing, read_bytes
from team_code.records.text import decode_table, split_lines, split_rows, tidy

Rows = list[list[str]]

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES, _MOST_CELLS = 2**29, 20_000_000


def read_sheets(path: Path) -> list[Rows]:
    """The rows of each sheet, with trimmed cells and without blank rows. A text file is one sheet."""
    start = read_bytes(path, first=4)
    if start == _OLD_OFFICE:
        raise InputError(
            "is an old or a password-protected workbook. Save it as .xlsx or as CSV.", origin=path
        )
    if start == _ZIP:
        return _workbook(path)
    text, guessed = decode_table(read_bytes(path))
    if guessed:
        log.warning(
            "%s: is not UTF-8, and is read as %s. If names look wrong, save it as UTF-8.", path, guessed
        )
    return [[row for _, row in split_rows(*split_lines(text), path)]]


def _workbook(path: Path) -> list[Rows]:
    import openpyxl

    sheets, cells = [], 0
    with parsing(path, ".xlsx", zipfile.BadZipFile), open(path, "rb") as file:
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > _MAX_UNPACKED_BYTES:
            raise _too_large(path)
        for sheet in openpyxl.load_workbook(
            file, read_only=True, data_only=True, keep_links=False
        ).worksheets:
            sheet.reset_dimensions()  # Programs often state a sheet's size wrongly.
            rows = []
            for values in sheet.iter_rows(values_only=True):
                if (cells := cells + len(values) + 1) > _MOST_CELLS:
                    raise _too_large(path)
                row = list(map(_text, values))
                while row and not row[-1]:
                    row.pop()
                rows += [row] if row else []
            sheets.append(rows)
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else tidy(str(value)).strip()


def _too_large(path: Path) -> InputError:
    return InputError("is too large a workbook. Save the sheet of labels as CSV.", origin=path)
