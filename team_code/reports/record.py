"""One ECG's report: the reading, the evidence for each finding, the median beats and the paper."""

import base64
import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from team_code.interpretation.catalogue import BRIEF, LEVELS, RHYTHMS, finding_of
from team_code.interpretation.classification import NOTICE, Classification
from team_code.interpretation.diagnosis import Diagnosis
from team_code.interpretation.evidence import is_unmeasured
from team_code.models.explain import MOMENTS, Explanation, explain
from team_code.models.model import Model
from team_code.paper.drawing import Page, draw_page
from team_code.paper.images import Pixels
from team_code.records.labels.findings import LEFT_AXIS, RIGHT_AXIS
from team_code.records.record import LEADS, LIMB, Record
from team_code.records.standard_leads import standard_leads
from team_code.reports.figures import STRIP_SECONDS, Trace, excerpt, median_beats, rhythm_strip
from team_code.reports.pages import render_page

MOST_PIXELS_ACROSS = 2000
MOST_EXPLAINED = 1
OVERVIEW_LEADS = ("II", "V1", "V5")
LEAD_IN_SECONDS = 3
MARK_MV = (0.9, -0.6)  # top and bottom of a marked cell


def record_report(result: Classification, model: Model) -> str:
    picture = None if result.picture is None else embedded(result.picture)
    return render_page("record.html", picture=picture, **report_values(result, model))


def report_values(result: Classification, model: Model) -> dict[str, Any]:
    """What the templates reading.html and evidence.html show."""
    record, strip = result.record, result.strip
    beats = median_beats(strip.analysis) if strip else {}
    abnormal = [each for each in result.diagnoses if LEVELS.get(finding_of(each.code)) != "normal"]
    # Occlusion analysis is slow, so it is run only for findings that no measurement supports.
    unmeasured = [each.code for each in abnormal if is_unmeasured(each)][:MOST_EXPLAINED]
    explanations = explain(model, record, unmeasured) if record and unmeasured else []
    paper, start = None, 0.0
    if record:
        signal, start = excerpt(record, strip.start if strip else 0)
        shown = replace(record, signal=signal, leads=LEADS)
        paper = embedded(on_paper(shown, "3x4+II" if is_whole(record) else "12x1").image)
    return {
        "result": result,
        "model": model,
        "notice": NOTICE,
        "paper": paper,
        "paper_start": start,
        "beats": beats,
        "pointers": {each.code: pointer(each, result, beats) for each in abnormal if record},
        "reasons": {each.code: marked_page(each) for each in explanations},
    }


def pointer(found: Diagnosis, result: Classification, beats: dict[str, Trace]) -> dict[str, Any]:
    """Where to look: the median beats of some leads, or a strip of rhythm."""
    assert result.record
    start = result.strip.start if result.strip else 0
    middle = start + STRIP_SECONDS / 2
    is_rhythm = finding_of(found.code) in (*RHYTHMS, *BRIEF)
    reach = STRIP_SECONDS / 2 if is_rhythm else 0
    if found.times and not any(first - reach < middle < last + reach for first, last in found.times):
        # The median beats are of another part of the record.
        start = found.times[0][0] - LEAD_IN_SECONDS
    elif beats and not is_rhythm:
        leads = found.leads or (LIMB if found.code in (LEFT_AXIS, RIGHT_AXIS) else OVERVIEW_LEADS)
        return {"beats": [beats[lead] for lead in leads if lead in beats] or list(beats.values())[:6]}
    return {"strip": rhythm_strip(result.record, start, found.times, *found.leads[:1])}


def is_whole(record: Record) -> bool:
    return set(LEADS) <= set(record.leads) and record.seconds > 9.5


def on_paper(record: Record, layout: str) -> Page:
    signal = standard_leads(record)[:, : round(10 * record.rate)]
    for lead in signal:
        if np.isfinite(lead).any():
            lead -= np.nanmedian(lead)  # An offset would move a trace onto another's row.
    return draw_page(replace(record, signal=signal, leads=LEADS), layout, dpi=150)


def embedded(image: Pixels) -> str:
    picture, content = Image.fromarray(image), io.BytesIO()
    picture.thumbnail((MOST_PIXELS_ACROSS, MOST_PIXELS_ACROSS))
    picture.quantize(64, Image.Quantize.FASTOCTREE).save(content, "PNG")
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


def marked_page(explanation: Explanation) -> dict[str, Any]:
    excerpt = explanation.excerpt
    page, length = on_paper(excerpt, "12x1"), excerpt.seconds / MOMENTS
    segments = {segment.lead: segment for segment in page.geometry.segments}
    marks = []
    for row, moment in np.argwhere(explanation.strength > 0):
        if segment := segments.get(excerpt.leads[row], segments["I"] if len(excerpt.leads) == 1 else None):
            left, top = page.geometry.point(segment, moment * length, MARK_MV[0])
            right, bottom = page.geometry.point(segment, (moment + 1) * length, MARK_MV[1])
            marks.append((left, top, right - left, bottom - top, explanation.strength[row, moment]))
    height, width = page.image.shape[:2]
    return {"why": explanation, "image": embedded(page.image), "size": (width, height), "marks": marks}
