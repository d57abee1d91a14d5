"""Any three limb leads of one moment sum to zero with the right weights, as in I + III = II."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from team_code.paper.digitizer.checks import AGREES, mismatch, waves_of
from team_code.paper.digitizer.sheet import RATE
from team_code.paper.layouts import CABRERA_LIMB, recorded_lead
from team_code.records.leads import LIMB_LEADS
from team_code.records.record import LIMB
from team_code.signals.lags import shifted

Triple = tuple[str, ...]

EXACT = 0.06  # Chest leads that are this near to a law do not get there by chance.
MOST_LAG = round(0.06 * RATE)


def triples_of(leads: Sequence[str]) -> list[Triple]:
    """The limb leads of a block, by their printed names, in threes."""
    limb = [name for name in leads if recorded_lead(name)[0] in LIMB]
    return [tuple(limb[first : first + 3]) for first in range(0, len(limb) - 2, 3)]


def weights_of(triple: Triple) -> NDArray:
    """The weights with which three leads, as printed, sum to zero. The largest is 1 or -1."""
    vectors = np.array([np.multiply(LIMB_LEADS[lead], sign) for lead, sign in map(recorded_lead, triple)])
    weights = np.cross(*vectors.T)
    return weights / np.abs(weights).max()


def best_lags(terms: Sequence[NDArray]) -> tuple[int, int, int]:
    """By how many samples the first and last of three terms are late, so that their sum is least."""
    waves = waves_of(terms, RATE)
    if waves is None:
        return 0, 0, 0
    padded = np.pad(waves, ((0, 0), (2 * MOST_LAG, 2 * MOST_LAG)))
    first, last, both = (np.correlate(padded[late], waves[other]) for late, other in ((0, 1), (2, 1), (0, 2)))
    lags = np.arange(-MOST_LAG, MOST_LAG + 1)
    index = lags + 2 * MOST_LAG
    energy = first[index][:, None] + last[index] + both[index[:, None] - lags]
    one, other = np.unravel_index(energy.argmin(), energy.shape)
    return int(lags[one]), 0, int(lags[other])


def error_in_step(terms: Sequence[NDArray]) -> float | None:
    """The mismatch of three terms, allowing for rows that are out of step."""
    return mismatch([shifted(term, lag) for term, lag in zip(terms, best_lags(terms), strict=True)], RATE)


def terms_of(signals: Mapping[str, NDArray], triple: Triple) -> list[NDArray]:
    return [weight * signals[name] for name, weight in zip(triple, weights_of(triple), strict=True)]


def law_errors(signals: Mapping[str, NDArray], leads: Sequence[str]) -> dict[Triple, float]:
    errors = {triple: error_in_step(terms_of(signals, triple)) for triple in triples_of(leads)}
    return {triple: error for triple, error in errors.items() if error is not None}


def looks_like_limb_leads(six: Sequence[NDArray]) -> bool:
    """Whether six traces obey the laws, in the standard order or Cabrera's."""
    for order in (LIMB, CABRERA_LIMB):
        signals = dict(zip(order, six, strict=True))
        errors = [mismatch(terms_of(signals, triple), RATE) for triple in triples_of(order)]
        # Neighbouring chest leads come near to Cabrera's laws, so those must hold more closely.
        limit = AGREES if order == LIMB else EXACT
        if all(error is not None and error < limit for error in errors):
            return True
    return False
