"""The parts of a reading that version 0.1.0 made one by one."""

from team_code.clinical.measurements import Measurements
from team_code.interpretation.lead_notes import assumptions, missing_leads
from team_code.interpretation.screening import screen
from team_code.records.record import Record
from team_code.records.standard_leads import standard_leads


def lead_faults(record: Record) -> list[tuple[str, str]]:
    return [*assumptions(record), *missing_leads(record)]


def measurements_of(record: Record) -> Measurements:
    """The measurements of a record's first usable strip. They need no model."""
    screening = screen(standard_leads(record), record.rate)
    return screening.strips[0].analysis.measurements if screening.strips else Measurements()


def quality_warnings(record: Record, measurements: Measurements | None = None) -> list[str]:
    """Warnings on the leads and the signal, beyond those of `record.warnings`. `measurements` is unused."""
    faults = (*lead_faults(record), *screen(standard_leads(record), record.rate).faults)
    return [warning for _, warning in faults]
