"""Putting findings in order, and summing them up in one word."""

from collections.abc import Iterable
from dataclasses import replace

from team_code.interpretation import catalogue
from team_code.interpretation.diagnosis import Reading, Summary
from team_code.interpretation.findings import Findings
from team_code.records.labels.findings import CONDUCTION_DISORDER, PAUSE

SERIOUS_IS_POSSIBLE = "a serious finding is possible"


def sum_up(findings: Findings, problems: Iterable[str], complete: bool) -> Reading:
    """Order the findings, and choose the summary.

    Args:
        findings: The stated and the possible findings.
        problems: Codes for the faults of the recording.
        complete: Whether the model and the leads could have shown every serious finding. If not, the
            summary is never `normal`.
    """

    def seriousness(code: str) -> tuple[bool, int]:
        # A class of the user's own is what the model was trained for, so only urgent findings precede it.
        return not findings[code].urgent, catalogue.ORDER.get(code, -1)

    ordered = sorted(findings, key=seriousness)
    stated = [code for code in ordered if findings[code].label]
    possible = [code for code in ordered if not findings[code].label]
    levels = {catalogue.LEVELS.get(code, "borderline") for code in stated}
    problems = tuple(dict.fromkeys(problems))
    summary: Summary = "borderline"
    reservation = ""
    if any(findings[code].urgent for code in stated):
        summary = "urgent"
    elif "abnormal" in levels:
        summary = "abnormal"
    elif "borderline" not in levels:
        reservation = _reservation(
            {code: findings[code] for code in possible}, problems, complete and bool(stated)
        )
        summary = "borderline" if reservation else "normal"
    stated_findings, possible_findings = (
        tuple(findings[code] for code in part) for part in (stated, possible)
    )
    return Reading(summary, stated_findings, possible_findings, problems, reservation)


def salvage(findings: Findings, problems: Iterable[str]) -> Reading:
    """The reading of a poor recording, in which a bad electrode must not hide an emergency.

    The timing of the beats survives such a fault, so an urgent rhythm is stated. The shape of the
    waves may not, so any other urgent finding is only possible.
    """
    urgent = {
        code: found if code in (*catalogue.RHYTHMS, PAUSE) else replace(found, label=False, urgent=False)
        for code, found in findings.items()
        if found.label and found.urgent
    }
    reading = sum_up(urgent, problems, complete=False)
    return reading if reading.stated else replace(reading, summary="unreadable", reservation="")


def _reservation(possible: Findings, problems: tuple[str, ...], complete: bool) -> str:
    if not catalogue.SERIOUS.isdisjoint(possible):
        return SERIOUS_IS_POSSIBLE
    if CONDUCTION_DISORDER in possible and possible[CONDUCTION_DISORDER].basis == "criterion":
        return "the QRS is wide"
    if {"missing_leads", "unnamed_lead", "assumed_lead", "faulty_leads", "untrusted_leads"} & set(problems):
        return "nothing abnormal in these leads, which cannot show everything"
    if problems:
        return "nothing abnormal, but the recording has a fault"
    return "" if complete else "nothing abnormal among the findings that this model knows"
