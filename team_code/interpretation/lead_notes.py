"""What a reading says of leads that are missing, or that are taken for standard ones."""

import numpy as np

from team_code.clinical.lead_groups import lead_list
from team_code.records.record import LEADS, Record
from team_code.records.standard_leads import assumed_leads


def assumptions(record: Record) -> list[tuple[str, str]]:
    """A problem's code and a warning for each lead that is read as another, standard lead."""
    assumed = assumed_leads(record)
    if "I" in assumed:
        which = "The lead has" if len(record.leads) == 1 else f"Of its leads, {assumed['I']} is read. It has"
        taken = "so it is taken for lead I, and only its rhythm and intervals are read"
        return [("unnamed_lead", f"{which} no standard name, {taken}.")]
    limits = "It gives only rhythm and intervals, and no axis is stated."
    return [
        ("assumed_lead", f"{lead} is taken for {standard}. {limits}") for standard, lead in assumed.items()
    ]


def missing_leads(record: Record) -> list[tuple[str, str]]:
    if set(record.leads).isdisjoint(LEADS):
        return []
    present = [lead for lead, row in zip(LEADS, record.select(), strict=True) if np.isfinite(row).any()]
    if len(present) == len(LEADS):
        return []
    return [
        (
            "missing_leads",
            f"Of the 12 leads it has only {lead_list(present)}, so it can show only some findings.",
        )
    ]
