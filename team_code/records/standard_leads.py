"""A record's leads as the standard twelve, for the methods and for the interpretation."""

import numpy as np

from team_code.errors import InputError
from team_code.records.leads import stand_in_for
from team_code.records.record import LEADS, Record, Signal

LIMIT_MV = 20.0  # Anything larger is an artefact, and would distort batch norm's statistics.


def assumed_leads(record: Record) -> dict[str, str]:
    """The leads that are taken for a standard one, by the standard lead's name.

    A monitor's lead, such as MCL1, stands for the lead that it imitates. Where no lead has a known name,
    the first that is not flat is lead I, as on hand-held devices.
    """
    if record.leads == LEADS:
        return {}
    stand_ins = {stand_in_for(lead): lead for lead in reversed(record.leads)}
    assumed = {
        standard: lead for standard, lead in stand_ins.items() if standard and standard not in record.leads
    }
    if assumed or not record.leads or not set(record.leads).isdisjoint(LEADS):
        return assumed
    moves = np.fmax.reduce(record.signal, axis=1) > np.fmin.reduce(record.signal, axis=1)
    return {"I": record.leads[int(moves.argmax())]}


def standard_leads(record: Record) -> Signal:
    """The 12 leads, with NaN for absent ones and with `assumed_leads` in their places."""
    signal = record.select(LEADS)
    for standard, lead in assumed_leads(record).items():
        signal[LEADS.index(standard)] = record.signal[record.leads.index(lead)]
    if not np.isfinite(signal).any():
        raise InputError(f"has no samples in any standard lead; its leads are {', '.join(record.leads)}.")
    return signal.clip(-LIMIT_MV, LIMIT_MV, out=signal)
