"""What the page shows of one ECG: the report's own HTML, the samples to zoom into, and the pictures."""

import base64
import io
import math
from dataclasses import replace
from typing import Any

from PIL import Image

from team_code.interpretation.classification import Classification
from team_code.models.model import Model
from team_code.paper.images import Pixels, count_pages, load_image
from team_code.records.record import Record
from team_code.reports.pages import render_page
from team_code.reports.record import MOST_PIXELS_ACROSS, report_values
from team_code.web.answers import in_page_words
from team_code.web.ecgs import Ecg

SECONDS_BEFORE, SECONDS_AFTER = 20, 40  # So that paging through a long record seldom asks for more.
MOST_DRAWN_RATE, MOST_DRAWN_LEADS = 2000, 24


def view_of(ecg: Ecg, result: Classification, model: Model) -> dict[str, Any]:
    values = report_values(replace(result, warnings=tuple(map(in_page_words, result.warnings))), model)
    return {
        "reading": render_page("reading.html", **values),
        "evidence": render_page("evidence.html", **values),
        "trace": ecg.record and trace_around(ecg.record, result.strip.start if result.strip else 0),
        "pages": pages_of(ecg) if ecg.task.is_paper else None,
    }


def trace_around(record: Record, second: float) -> dict[str, Any]:
    """`samples` are mV, as little-endian float32, lead after lead. `first` and `total` count samples."""
    step = math.ceil(record.rate / MOST_DRAWN_RATE)
    signal, rate = record.signal[:MOST_DRAWN_LEADS, ::step], record.rate / step
    second = min(second, record.seconds)
    first, last = max(round((second - SECONDS_BEFORE) * rate), 0), round((second + SECONDS_AFTER) * rate)
    return {
        "leads": [
            lead + " (not trusted)" * (lead in record.doubtful_leads)
            for lead in record.leads[:MOST_DRAWN_LEADS]
        ],
        "rate": rate,
        "second": second,
        "first": first,
        "total": signal.shape[1],
        "samples": base64.b64encode(signal[:, first:last].astype("<f4").tobytes()).decode(),
    }


def pages_of(ecg: Ecg) -> dict[str, Any]:
    task, paper = ecg.task, ecg.paper
    if not paper:
        return {"originals": [as_jpeg(load_image(task.paths[0], 0))], "overlay": None, "settings": {}}
    return {
        "originals": [
            as_jpeg(load_image(path, page))
            for path in task.paths
            for page in task.part or range(count_pages(path))
        ],
        "overlay": as_jpeg(paper.overlay),
        "settings": {name: getattr(paper, name) for name in ("layout", "speed", "gain", "chest_gain")},
    }


def as_jpeg(image: Pixels) -> str:
    """Browsers cannot show HEIC, TIFF or PDF. Only the width is bounded, since sheets are stacked."""
    picture, content = Image.fromarray(image), io.BytesIO()
    picture.thumbnail((MOST_PIXELS_ACROSS, 8 * MOST_PIXELS_ACROSS))
    picture.save(content, "JPEG", quality=85, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(content.getvalue()).decode()
