"""Long pauses, found over the whole record, since one may span two strips or run to the record's end."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from team_code.interpretation.catalogue import SINUS_RHYTHMS
from team_code.interpretation.diagnosis import Span, by_criterion
from team_code.interpretation.episodes import clock, spans_of
from team_code.interpretation.findings import Findings, Strip, is_stated
from team_code.records.labels.findings import PAUSE, SECOND_DEGREE_BLOCK

URGENT_SECONDS = 3
OPEN_SECONDS = 4  # For a pause at an end of the record, where a partly recorded beat is easily missed.
LONGEST_SURE_SECONDS = 10  # A longer pause may be a loose electrode.
GAP_SLACK_SECONDS = 0.2


def with_pauses(findings: Findings, strips: Sequence[Strip], gaps: Sequence[Span]) -> Findings:
    """Add the record's long pauses. One that overlaps `gaps`, where nothing was recorded, does not count."""
    findings = findings | _long_pauses(strips, gaps)
    is_sinus = any(is_stated(code, findings) for code in SINUS_RHYTHMS)
    # In fibrillation or AV block it is not the sinus node that has stopped.
    if PAUSE in findings and (not is_sinus or is_stated(SECOND_DEGREE_BLOCK, findings)):
        findings[PAUSE] = replace(findings[PAUSE], name="Ventricular pause")
    return findings


def _long_pauses(strips: Sequence[Strip], gaps: Sequence[Span]) -> Findings:
    pauses: list[Span] = []
    for start, end in spans_of(strips):
        inside = [strip for strip in strips if start <= strip.start + 0.01 < end]
        beats = [
            round(strip.start + time, 2) for strip in inside for time in strip.analysis.beat_seconds.tolist()
        ]
        pauses += [span for span in pairwise(beats) if span[1] - span[0] >= URGENT_SECONDS]
        ends = [(start, beats[0]), (beats[-1], end)] if beats else []
        pauses += [span for span in ends if span[1] - span[0] >= OPEN_SECONDS]
    pauses = [
        (start, end)
        for start, end in sorted(pauses)
        if all(min(end, last) - max(start, first) < GAP_SLACK_SECONDS for first, last in gaps)
    ]
    if not pauses:
        return {}
    start, end = max(pauses, key=lambda span: span[1] - span[0])
    evidence = f"no beat for {end - start:.1f} s from {clock(start)}"
    evidence += f", the longest of {len(pauses)} pauses" * (len(pauses) > 1)
    evidence += ", unless an electrode came off" * (end - start > LONGEST_SURE_SECONDS)
    return {PAUSE: by_criterion(PAUSE, evidence, urgent=True, times=tuple(pauses))}
