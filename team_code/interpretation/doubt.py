"""Leads that the digitiser may have misread. No finding is stated from them, but none is hidden either."""

from dataclasses import replace

import numpy as np

from team_code.clinical.lead_groups import lead_list
from team_code.interpretation.catalogue import finding_of
from team_code.interpretation.diagnosis import Diagnosis, Reading
from team_code.interpretation.summary import SERIOUS_IS_POSSIBLE
from team_code.records.labels.findings import INFARCTION
from team_code.records.record import LEADS, Record

UNTRUSTED_LEADS = "untrusted_leads"


def doubted_leads(record: Record) -> list[str]:
    """The record's doubtful leads, apart from those that a reading ignores anyway, such as V7."""
    return [lead for lead in _used_leads(record) if lead in record.doubtful_leads]


def trusted_part(record: Record) -> Record | None:
    """The record without its doubtful leads, or None if that leaves nothing to read."""
    trusted = [lead for lead in _used_leads(record) if lead not in record.doubtful_leads]
    kept = tuple(lead for lead in trusted if np.isfinite(record.select([lead])).any())
    return replace(record, signal=record.select(kept), leads=kept, doubtful_leads=()) if kept else None


def doubt_warning(record: Record) -> str:
    doubted = doubted_leads(record)
    return f"The reading leaves out {lead_list(doubted) or ', '.join(doubted)}, which may have been misread."


def with_hidden_emergencies(trusted: Reading, of_every_lead: Reading) -> Reading:
    """Add to the trusted leads' reading, as possible, any emergency or infarction that needs the others."""
    stated = {finding_of(each.code): each for each in trusted.stated}

    def is_hidden(found: Diagnosis) -> bool:
        if same := stated.get(finding_of(found.code)):
            return found.urgent and not same.urgent
        return found.urgent or finding_of(found.code) == INFARCTION

    hidden = list(filter(is_hidden, of_every_lead.stated))
    if "poor_signal" in of_every_lead.problems:  # A poor signal's reading lists only emergencies.
        hidden += [each for each in of_every_lead.possible if finding_of(each.code) not in stated]
    if not hidden:
        return trusted
    others = [each for each in trusted.possible if each.code not in {found.code for found in hidden}]
    possible = (*map(_as_possible, hidden), *others)
    return replace(trusted, possible=possible, reservation=trusted.reservation and SERIOUS_IS_POSSIBLE)


def _used_leads(record: Record) -> list[str]:
    return [lead for lead in record.leads if lead in LEADS] or list(record.leads)


def _as_possible(found: Diagnosis) -> Diagnosis:
    evidence = f"{found.evidence}, if the doubtful leads are right"
    return replace(found, label=False, urgent=False, evidence=evidence)
