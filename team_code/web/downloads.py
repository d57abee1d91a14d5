"""The files that can be downloaded from the page."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

from team_code.models.model import Model
from team_code.paper.drawing import draw_page
from team_code.records.record import Record
from team_code.records.writing import write_csv, write_record
from team_code.reports.readings import as_table
from team_code.reports.tables import frame_as_csv
from team_code.signals.simulation import simulate_record

EXAMPLE_NAME, EXAMPLE_SEED = "simulated-example", 32


def wfdb_zip(record: Record, scratch: Path) -> bytes:
    # Other programs find the signal file by the name inside the header, which allows few characters.
    header = write_record(replace(record, name=re.sub(r"[^A-Za-z0-9_-]", "_", record.name)), scratch)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (header, header.with_suffix(".mat")):
            archive.write(path, path.name)
    return content.getvalue()


def samples_csv(record: Record, scratch: Path) -> bytes:
    return write_csv(record, scratch).read_bytes()


def table_csv(rows: Sequence[dict[str, Any]], model: Model) -> bytes:
    """The columns of `classify --table`, with no cell that a spreadsheet would run."""
    return frame_as_csv(as_table(rows, model)).encode()


def example_record() -> Record:
    return replace(simulate_record(EXAMPLE_NAME, EXAMPLE_SEED), labels=())


def example_page() -> bytes:
    content = io.BytesIO()
    Image.fromarray(draw_page(example_record()).image).save(content, "PNG", compress_level=1)
    return content.getvalue()
