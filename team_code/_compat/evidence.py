"""Evidence as plain text, in which 0.2.0 looked for certain words."""

from functools import wraps
from types import ModuleType
from typing import Any

from team_code.clinical.criterion import UNCONFIRMED
from team_code.messages import Message

NOT_CONFIRMED = "not confirmed"
UNMEASURED = "pattern recognised by the network"


def measured_part(evidence: str) -> str:
    """The evidence without the words that `unconfirmed` adds."""
    return evidence.removeprefix(f"{NOT_CONFIRMED}: ").partition(" (criterion: ")[0]


def with_code(evidence: str) -> str:
    """The evidence with the code that its words stood for."""
    if isinstance(evidence, Message) or not isinstance(evidence, str):
        return evidence
    if evidence.startswith(NOT_CONFIRMED):
        return Message(evidence, UNCONFIRMED, detail=measured_part(evidence))
    return Message(evidence, "unmeasured") if evidence == UNMEASURED else evidence


def restore_diagnosis(module: ModuleType) -> None:
    initialise = module.Diagnosis.__init__

    @wraps(initialise)
    def initialise_with_code(self: Any, *values: Any, **named: Any) -> None:
        initialise(self, *values, **named)
        object.__setattr__(self, "evidence", with_code(self.evidence))

    module.Diagnosis.__init__ = initialise_with_code
