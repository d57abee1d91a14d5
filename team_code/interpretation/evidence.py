"""The evidence for a finding of the network: what the measurements show, and in which leads."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from team_code.clinical.analysis import Analysis
from team_code.clinical.lead_groups import lead_list
from team_code.clinical.wave_patterns import (
    flat_t_leads,
    inverted_t_leads,
    pathological_q_leads,
    st_depression_leads,
)
from team_code.interpretation.catalogue import BUNDLE_BLOCKS, FASCICULAR_BLOCKS
from team_code.interpretation.definitions import check
from team_code.interpretation.diagnosis import Diagnosis, Span
from team_code.messages import Message, code_of
from team_code.records.labels import findings as codes
from team_code.records.record import LEADS

UNMEASURED = Message("pattern recognised by the network", "unmeasured")
SMALL_R_MV = 0.2
BEAT_REACH_SECONDS = 0.3


def small_r_leads(analysis: Analysis) -> tuple[str, ...]:
    """The leads of V2 to V4 with poor R wave progression, apart from those that have Q waves."""
    leads = [lead for lead in ("V2", "V3", "V4") if lead not in pathological_q_leads(analysis)]
    return tuple(lead for lead in leads if analysis.r_mv[LEADS.index(lead)] < SMALL_R_MV)


PATTERNS: dict[str, Callable[[Analysis], tuple[str, ...]]] = {
    "Q waves": pathological_q_leads,
    "small R waves": small_r_leads,
    "ST depression": st_depression_leads,
    "inverted T waves": inverted_t_leads,
    "flat T waves": flat_t_leads,
}
# The wave patterns that support each finding, the most specific first.
SIGNS = {
    codes.INFARCTION: ("Q waves", "small R waves"),
    codes.Q_WAVES: ("Q waves",),
    codes.ISCHAEMIA: ("ST depression", "inverted T waves", "flat T waves"),
    codes.ST_DEPRESSION: ("ST depression",),
    codes.ST_T_CHANGES: ("ST depression", "inverted T waves", "flat T waves"),
    codes.INVERTED_T: ("inverted T waves",),
    codes.ABNORMAL_T: ("inverted T waves", "flat T waves"),
}
# The leads to look at for the findings that `definitions` checks.
LEADS_TO_SHOW = {
    **dict.fromkeys(BUNDLE_BLOCKS, ("I", "V1", "V6")),
    **dict.fromkeys(FASCICULAR_BLOCKS, ("I", "II", "III", "aVF")),
    **dict.fromkeys((codes.LVH, codes.HIGH_VOLTAGE), ("aVL", "V1", "V5", "V6")),
    codes.RVH: ("V1", "V6"),
    codes.RIGHT_ATRIAL_ENLARGEMENT: ("II",),
    codes.LEFT_ATRIAL_ENLARGEMENT: ("II", "V1"),
}


def with_evidence(code: str, found: Diagnosis, analysis: Analysis, among: Collection[str]) -> Diagnosis:
    """Add the evidence, and the leads and times that show it.

    `among` holds the leads in which to look for a wave pattern, such as those of an infarction's wall.
    """
    if code in SIGNS:
        evidence, leads = _signs(code, analysis, among)
    else:
        evidence = check(code, analysis).evidence
        shown = LEADS_TO_SHOW.get(code, ())
        leads = tuple(lead for lead in shown if np.isfinite(analysis.r_mv[LEADS.index(lead)]))
    return replace(found, evidence=evidence or UNMEASURED, leads=leads, times=_beat_spans(code, analysis))


def is_unmeasured(found: Diagnosis) -> bool:
    """Whether no measurement bears on a finding of the network."""
    return code_of(found.evidence) == UNMEASURED.code


def on_record_clock(code: str, found: Diagnosis, analysis: Analysis, start: float) -> Diagnosis:
    """A finding of a strip that begins at `start` seconds, with its times counted from the record's start."""
    if not found.times or not start:
        return found
    later = replace(
        analysis,
        beat_seconds=analysis.beat_seconds + start,
        premature_narrow_seconds=analysis.premature_narrow_seconds + start,
        premature_wide_seconds=analysis.premature_wide_seconds + start,
    )
    evidence = check(code, later).evidence or found.evidence  # It may quote the times.
    return replace(found, evidence=evidence, times=tuple(shifted_spans(found.times, start)))


def shifted_spans(spans: Iterable[Span], seconds: float) -> list[Span]:
    return [(round(seconds + start, 2), round(seconds + end, 2)) for start, end in spans]


def _signs(code: str, analysis: Analysis, among: Collection[str]) -> tuple[str, tuple[str, ...]]:
    shown = {sign: [lead for lead in PATTERNS[sign](analysis) if lead in among] for sign in SIGNS[code]}
    best = [(sign, leads) for sign, leads in shown.items() if leads][:2]
    involved = tuple(lead for lead in LEADS if any(lead in leads for _, leads in best))
    return "; ".join(f"{sign} in {lead_list(leads)}" for sign, leads in best), involved


def _beat_spans(code: str, analysis: Analysis) -> tuple[Span, ...]:
    """The start and end, in seconds, of each premature beat that a finding refers to."""
    if code not in (codes.PVC, codes.BIGEMINY, codes.PAC):
        return ()
    seconds = analysis.premature_narrow_seconds if code == codes.PAC else analysis.premature_wide_seconds
    return tuple(
        (round(max(time - BEAT_REACH_SECONDS, 0), 2), round(time + BEAT_REACH_SECONDS, 2))
        for time in seconds.tolist()
    )
