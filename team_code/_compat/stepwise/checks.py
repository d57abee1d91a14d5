"""The checks of what was read, for signals in millivolts."""

from numpy.typing import NDArray

from team_code.paper.digitizer import checks
from team_code.paper.digitizer.checks import AGREES, InkAudit, trust
from team_code.paper.layouts import MM_PER_MV

__all__ = ["AGREES", "LIMB_LAWS", "InkAudit", "mismatch", "trust"]

LIMB_LAWS = {
    "I + III = II": {"I": 1, "II": -1, "III": 1},
    "aVR + aVL + aVF = 0": {"aVR": 1, "aVL": 1, "aVF": 1},
}


def mismatch(terms: list[NDArray], rate: float) -> float | None:
    """How far signals, in mV, that should sum to zero are from it, as a share of the largest of them."""
    return checks.mismatch([MM_PER_MV * term for term in terms], rate)
