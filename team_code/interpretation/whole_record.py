"""From a record and a model to its reading: screen it, read each strip, and sum up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from team_code.clinical.measurements import Measurements
from team_code.clinical.quality import UNUSABLE_RISK, judge_quality
from team_code.clinical.reversal import unswap_arms
from team_code.errors import DeviceError, InputError
from team_code.interpretation.classes import Classifier, classes_of, knows_serious_findings, learnt
from team_code.interpretation.classification import Classification
from team_code.interpretation.diagnosis import Diagnosis
from team_code.interpretation.doubt import (
    UNTRUSTED_LEADS,
    doubt_warning,
    doubted_leads,
    trusted_part,
    with_hidden_emergencies,
)
from team_code.interpretation.episodes import join_strips
from team_code.interpretation.findings import Strip, read_strip, without_axis
from team_code.interpretation.lead_notes import assumptions, missing_leads
from team_code.interpretation.pauses import with_pauses
from team_code.interpretation.screening import Screened, Screening, screen
from team_code.interpretation.summary import salvage, sum_up
from team_code.messages import Message
from team_code.records.record import LEADS, Record
from team_code.records.standard_leads import LIMIT_MV, assumed_leads, standard_leads
from team_code.signals.flat import live_part

STRIPS_AT_ONCE = 64
SECONDS_TO_CHOOSE_LEAD = 30


def classify_record(record: Record, model: Classifier) -> Classification:
    """Read a record from its trusted leads. The doubtful ones can only add possible emergencies."""
    if not doubted_leads(record):
        return read_leads(record, model, missing_leads(record))
    faults = [*missing_leads(record), (UNTRUSTED_LEADS, doubt_warning(record))]
    of_every_lead = read_leads(record, model, faults)
    if trusted := trusted_part(record):
        result = read_leads(trusted, model, faults)
    else:
        classes = classes_of(model, np.zeros((1, len(model.classes))))[0]
        warnings = (*record.warnings, *(Message(warning, code) for code, warning in faults))
        reading = salvage({}, [code for code, _ in faults])
        result = Classification(record.name, classes, Measurements(), warnings, record, None, reading)
    assert result.reading and of_every_lead.reading
    return replace(
        result, record=record, reading=with_hidden_emergencies(result.reading, of_every_lead.reading)
    )


def read_leads(record: Record, model: Classifier, known_faults: Sequence[tuple[str, str]]) -> Classification:
    """The reading of all of a record's leads, doubtful or not."""
    record = with_cleanest_lead_first(record)
    live, start = live_part(record)
    screening = screen(standard_leads(live), live.rate, start, from_paper=record.from_paper)
    named = not set(record.leads).isdisjoint(LEADS)
    faults = [*screening.faults, *assumptions(record), *known_faults]
    problems = [code for code, _ in faults if code] + ["flat_stretch"] * (live is not record)
    warnings = (*live.warnings, *(Message(warning, code) for code, warning in faults))

    classes = record_classes(live, screening, model)
    candidates = screening.strips or ((screening.salvaged,) if screening.salvaged else ())
    strips = read_strips(live, candidates, model, named, classes if len(screening.strips) == 1 else None)
    if not any(strip.measurements.beats for strip in strips):
        return Classification(
            record.name, classes, Measurements(), warnings, record, None, salvage({}, problems)
        )
    findings, typical = join_strips(strips)
    findings = with_pauses(findings, strips, screening.gaps)
    complete = knows_serious_findings(model) and len(candidates[0].leads) == len(LEADS)
    reading = sum_up(findings, problems, complete) if screening.strips else salvage(findings, problems)
    if reading.summary == "unreadable":
        return Classification(record.name, classes, Measurements(), warnings, record, None, reading)
    return Classification(
        record.name, classes, typical.measurements, warnings, record, None, reading, typical
    )


def with_cleanest_lead_first(record: Record) -> Record:
    """Sort unnamed leads by signal quality, because only the first of them is read."""
    if len(record.leads) < 2 or "I" not in assumed_leads(record):
        return record
    start = record.signal[:, : round(SECONDS_TO_CHOOSE_LEAD * record.rate)]
    risks = []
    for row in start:
        alone = np.full((len(LEADS), len(row)), np.nan, np.float32)
        alone[0] = row.clip(-LIMIT_MV, LIMIT_MV)
        risks.append(max(judge_quality(alone, record.rate).risk, UNUSABLE_RISK))  # Good leads tie.
    leads = tuple(record.leads[row] for row in np.argsort(risks, kind="stable"))
    return replace(record, signal=record.select(leads), leads=leads)


def record_classes(record: Record, screening: Screening, model: Classifier) -> tuple[Diagnosis, ...]:
    """The model's classes for the whole record, after the corrections that screening made."""
    whole = screening.strips[0] if len(screening.strips) == 1 else None
    if whole and whole.mended and whole.signal.shape[1] == record.signal.shape[1]:
        record = replace(record, signal=whole.signal, leads=LEADS)
    elif screening.swapped:
        record = replace(record, signal=unswap_arms(standard_leads(record)), leads=LEADS)
    try:
        probabilities = model.probabilities([record])
    except DeviceError:
        raise
    except InputError:
        if any(strip.analysis.measurements.beats for strip in screening.strips):
            raise
        probabilities = np.zeros((1, len(model.classes)))  # Nothing in it can be classified.
    return classes_of(model, probabilities)[0]


def read_strips(
    record: Record,
    screened: Sequence[Screened],
    model: Classifier,
    named: bool,
    classes: Sequence[Diagnosis] | None,
) -> list[Strip]:
    """Read each strip. `classes`, those of the whole record, are reused if one strip covers all of it."""
    beating = [strip for strip in screened if strip.analysis.measurements.beats]
    if classes and beating and beating[0].signal.shape[1] == record.signal.shape[1]:
        answers = {beating[0]: classes}
    else:
        answers = {}
        for start in range(0, len(beating), STRIPS_AT_ONCE):
            batch = beating[start : start + STRIPS_AT_ONCE]
            records = [replace(record, signal=strip.signal, leads=LEADS) for strip in batch]
            answers |= zip(batch, classes_of(model, model.probabilities(records)), strict=True)
    strips, assumed = [], assumed_leads(record)
    for each in screened:
        analysis = without_axis(each.analysis) if assumed else each.analysis
        strip = Strip({}, analysis)
        if each in answers:
            leads = [lead for lead in each.leads if named and lead not in assumed]
            strip = read_strip(learnt(model, answers[each]), analysis, leads, record.age, record.sex)
        strips.append(replace(strip, start=each.start, seconds=each.seconds))
    return strips
