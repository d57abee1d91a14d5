"""A finding that follows from the measurements alone, and the wording for a criterion that is not met."""

from dataclasses import dataclass

from team_code.messages import Message

UNCONFIRMED = "unconfirmed"  # The code of evidence that does not meet its criterion.
NOT_CONFIRMED = "not confirmed"


@dataclass(frozen=True)
class Criterion:
    """A criterion that an ECG meets, or nearly meets.

    Attributes:
        code: The finding's SNOMED CT code.
        evidence: The measurement in a few words, with its unit, such as "PR 232 ms".
        leads: The leads that show it. Empty for a finding of rhythm, axis or interval.
        wall: The wall of the heart that those leads face, such as "inferior", or empty.
        urgent: Whether the finding, if true, needs attention at once.
        certain: False if a reading should list it only as possible.
    """

    code: str
    evidence: str
    leads: tuple[str, ...] = ()
    wall: str = ""
    urgent: bool = False
    certain: bool = True


def unconfirmed(measured: str, criterion: str = "") -> Message:
    """Such as "not confirmed: QRS 114 ms (criterion: 120 ms or more)". Its `detail` is `measured`."""
    text = f"{NOT_CONFIRMED}: {measured}" + f" (criterion: {criterion})" * bool(criterion)
    return Message(text, UNCONFIRMED, detail=measured)
