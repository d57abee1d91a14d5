"""Reading ECG files, and converting them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from team_code.api.arguments import optional_path

if TYPE_CHECKING:
    from team_code.records.record import Record
    from team_code.workflows.convert import Converted


def read_record(
    path: Path | str,
    *,
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> Record:
    """Read one ECG from a file. If an argument contradicts the file, the file wins, with a warning.

    Args:
        path: A signal file of any supported format, or FILE/NAME for one record of a file that holds many.
        rate: The sampling rate in Hz, for a file that does not state it.
        unit: The unit of the samples, such as "uV" or "4.88uV", for a file that does not state it.
        leads: Names for unnamed leads in their order, as in ["II", "V1"], or the leads to keep, or pairs
            that pick and rename, as in ["ECG2=II"]. One string with commas between them also works.

    Returns:
        The record, with its signal in mV, shaped (leads, samples). Its `warnings` say what was assumed.

    Raises:
        InputError: If the file cannot be read, or neither it nor the arguments give its rate and unit.
    """
    from team_code.records import reader

    return reader.read_record(path, reader.ReadOptions(rate, unit, leads))


def convert(
    source: Path | str,
    output: Path | str,
    *,
    labels: Path | str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> Converted:
    """Write ECGs of any format as the Challenge's records, NAME.hea and NAME.mat, in steps of 1 µV.

    Args:
        source: A file, or a folder, which is searched with its subfolders. Pages are digitised, and each
            ECG of a PDF of several becomes a record, such as NAME-page2.
        output: The folder to write to.
        labels: A table of records and their labels, in place of their own.
        rate: The sampling rate in Hz, for files that do not state it.
        unit: The unit of the samples, for files that do not state it.
        leads: Names for unnamed leads, or the leads to keep, as in `read_record`.

    Returns:
        The paths of the `headers` written, and the `errors` of the records that could not be read.

    Raises:
        InputError: If there is no record, the table cannot be used, or a file would be replaced.
    """
    from team_code.records.reader import ReadOptions
    from team_code.workflows import convert as workflow

    return workflow.convert(Path(source), Path(output), optional_path(labels), ReadOptions(rate, unit, leads))
