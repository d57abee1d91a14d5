"""Writing a record as the Challenge does, as NAME.hea and NAME.mat, or as a plain table."""

import re
from pathlib import Path

import numpy as np

from team_code.files import whole_file, write_bytes, write_text
from team_code.records.formats.matlab import matrix_bytes
from team_code.records.formats.notes import NOTE_SEPARATOR, NOTES_HEADING, notes_of
from team_code.records.formats.paper_mark import PAPER_NOTE
from team_code.records.formats.wfdb_records import MISSING_SAMPLE
from team_code.records.record import Record

_GAIN, _LARGEST = 1000.0, 32767


def write_record(record: Record, folder: Path) -> Path:
    """Write FOLDER/NAME.hea and FOLDER/NAME.mat, in the Challenge's form of WFDB.

    Samples are rounded to 1 µV. A lead that exceeds 32.767 mV gets coarser steps, so that it is not
    clipped. The header's comments hold the age, sex, labels, doubtful leads and warnings, and whether it
    came from paper.

    Args:
        record: The ECG to write.
        folder: Where to write it. It is made if need be, and files of the same name are replaced.

    Returns:
        The header's path.

    Raises:
        InputError: If a file cannot be written.
    """
    present = np.isfinite(record.signal)
    signal = np.where(present, record.signal, 0).astype(np.float64)
    peaks = np.abs(signal).max(axis=1, initial=0)
    gains = _GAIN / 2 ** np.ceil(np.log2(np.maximum(peaks * _GAIN / _LARGEST, 1)))
    adc = np.where(present, np.rint(signal * gains[:, None]), MISSING_SAMPLE).astype(np.int16)
    checksums = adc.sum(axis=1, dtype=np.int16)

    # WFDB allows only these characters in a name. Our reader finds the signal file by the header's stem.
    name = re.sub(r"[^A-Za-z0-9_-]", "_", record.name)
    lines = [f"{name} {len(adc)} {record.rate:.10g} {adc.shape[1]}"]
    for lead, gain, row, checksum in zip(record.leads, gains, adc, checksums, strict=True):
        lines.append(f"{name}.mat 16+24 {gain:.10g}/mV 16 0 {row[0]} {checksum} 0 {lead}")
    lines += [
        f"#Age: {'NaN' if record.age is None else format(record.age, 'g')}",
        f"#Sex: {(record.sex or 'unknown').title()}",
        f"#Dx: {','.join(record.labels)}",
        *(f"#{note}" for note in _notes(record)),
    ]
    header = Path(folder) / f"{record.name}.hea"
    write_bytes(header.with_suffix(".mat"), matrix_bytes(adc))
    write_text(header, "\n".join(lines) + "\n")
    return header


def write_csv(record: Record, folder: Path) -> Path:
    """Write FOLDER/NAME.csv, which pandas, Excel and `read_record` open as it is.

    The header row is followed by a row for each sample: `time (s)`, then a column such as `II (mV)` for
    each lead, to 0.1 µV and empty where a sample is missing. The first cells of a last column, `notes`,
    hold the rate, age, sex, labels, doubtful leads and warnings, and whether it came from paper.

    Args:
        record: The ECG to write.
        folder: Where to write it. It is made if need be, and a file of the same name is replaced.

    Returns:
        The file's path.

    Raises:
        InputError: If the file cannot be written.
    """
    import pandas as pd

    samples = record.signal.shape[1]
    millivolts = np.where(np.isfinite(record.signal), record.signal, np.nan).astype(np.float64).round(4) + 0.0
    table = pd.DataFrame(millivolts.T, columns=[f"{lead} (mV)" for lead in record.leads])
    table.insert(0, "time (s)", [f"{row / record.rate:.6f}" for row in range(samples)])
    facts = {
        "Age": record.age is not None and f"{record.age:g}",
        "Sex": record.sex,
        "Dx": ",".join(record.labels),
    }
    notes = [
        f"Sampling rate: {record.rate:.10g} Hz",
        *(f"{key}: {value}" for key, value in facts.items() if value),
    ]
    notes += _notes(record)
    notes[samples - 1 :] = [NOTE_SEPARATOR.join(notes[samples - 1 :])]  # There may be more notes than rows.
    table[NOTES_HEADING] = (notes + [""] * samples)[:samples]

    path = Path(folder) / f"{record.name}.csv"
    with whole_file(path) as draft:
        # Excel takes a file for UTF-8 only by its byte-order mark, which ASCII does not need.
        encoding = "utf-8" if "".join((*notes, *record.leads)).isascii() else "utf-8-sig"
        table.to_csv(draft, index=False, lineterminator="\n", encoding=encoding, errors="replace")
    return path


def _notes(record: Record) -> list[str]:
    return [PAPER_NOTE] * record.from_paper + notes_of(record)
