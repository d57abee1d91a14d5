"""The result types for one finding, and for a whole reading."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

from team_code.records.labels.diagnoses import name_of

Summary = Literal["normal", "borderline", "abnormal", "urgent", "unreadable"]
# `unreadable` ranks second, because a recording without beats may be asystole.
SUMMARIES_BY_URGENCY: tuple[Summary, ...] = ("urgent", "unreadable", "abnormal", "borderline", "normal")
Span = tuple[float, float]  # A start and an end, in seconds from the start of the record.


@dataclass(frozen=True)
class Diagnosis:
    """A class of a model, or a finding of a reading.

    Attributes:
        code: The SNOMED CT code, or the model's own label.
        name: The finding in words.
        probability: The network's probability, from 0 to 1. NaN for a finding that comes from a criterion.
        label: In a reading, True if the finding is stated and False if it is only possible. Among a model's
            classes, whether the model's decision rule chose it for the Challenge's output file.
        rare: Whether the network learnt it from fewer than 100 training records.
        evidence: What the measurements show, such as "ST +0.60 mV in V2 to V5". It has the words
            "not confirmed" where they do not meet the finding's criterion.
        basis: Whether it comes from the network, or from a criterion on the measurements.
        urgent: Whether it would need attention at once.
        wall: The wall of the heart, such as "inferior", for infarction, ischaemia and ST shifts. Else empty.
        leads: The leads that show it best. Empty if no lead shows it better than another.
        times: The start and end, in seconds, of each stretch that shows it. Empty if all of the record does.
    """

    code: str
    name: str
    probability: float
    label: bool
    rare: bool
    evidence: str = ""
    basis: Literal["network", "criterion"] = "network"
    urgent: bool = False
    wall: str = ""
    leads: tuple[str, ...] = ()
    times: tuple[Span, ...] = ()

    @property
    def title(self) -> str:
        """The name with the wall, such as "Myocardial infarction, inferior"."""
        return f"{self.name}, {self.wall}" if self.wall else self.name

    @property
    def support(self) -> str:
        """What the finding rests on, for display: a percentage, or "by criterion"."""
        if self.basis == "criterion":
            return "by criterion"
        return f"{min(self.probability, 0.99):.0%}" + ", few training records" * self.rare

    def to_json(self) -> dict[str, Any]:
        """The fields as plain values, with None for a probability of NaN."""
        return asdict(self) | {
            "probability": None if math.isnan(self.probability) else self.probability,
            "evidence": str(self.evidence),
            "leads": list(self.leads),
            "times": [list(span) for span in self.times],
        }


def by_criterion(code: str, evidence: str, stated: bool = True, **details: Any) -> Diagnosis:
    """A finding that rests on the measurements alone. `details` are further fields of `Diagnosis`."""
    return Diagnosis(code, name_of(code), math.nan, stated, False, evidence, "criterion", **details)


@dataclass(frozen=True)
class Reading:
    """What an ECG shows.

    Attributes:
        summary: The reading in one word.
        stated: The findings that are stated, the most serious first.
        possible: The findings that are worth a look but are not stated, in the same order.
        problems: Codes for the faults of the recording, such as `poor_signal`.
        reservation: Why a reading that states nothing abnormal is still not `normal`. Otherwise empty.
    """

    summary: Summary
    stated: tuple[Diagnosis, ...] = ()
    possible: tuple[Diagnosis, ...] = ()
    problems: tuple[str, ...] = ()
    reservation: str = ""
