"""What `classify` returns, and its forms as text, as JSON and as a row of a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from team_code.clinical.measurements import Measurements
from team_code.interpretation.catalogue import RHYTHMS, finding_of
from team_code.interpretation.diagnosis import Diagnosis, Reading, Summary
from team_code.interpretation.episodes import clock
from team_code.interpretation.findings import Strip, read_classes
from team_code.interpretation.summary import sum_up
from team_code.records.record import Record

NOTICE = "For research only; not a diagnosis. A reading can miss a finding, or state one that is not there."
UNCUT_SLACK_SECONDS = 1  # A strip that is this close to the record's length counts as all of it.


@dataclass(frozen=True, eq=False)
class Classification:
    """The reading of one ECG.

    Attributes:
        name: The record's name.
        classes: Every class of the model with its probability from 0 to 1, the likeliest first. These are
            the model's raw answers; `diagnoses` has what the reading states.
        measurements: The rate in beats per minute, intervals in ms, axis in degrees and voltages in mV.
            None if the model classifies a page's image without digitising it.
        warnings: Sentences on what is wrong with the file or the recording.
        record: The ECG as it was read, in mV. None if the model classifies a page's image.
        picture: For a page, its image with the digitised traces drawn over it, as RGB values from 0 to 255,
            shaped (height, width, 3). Otherwise None.
        reading: The source of `summary`, `diagnoses`, `possible` and `problems`. If None, they are
            derived from `classes` alone.
        strip: The stretch of the record that was measured, with its median beat. None if there is none.
    """

    name: str
    classes: tuple[Diagnosis, ...]
    measurements: Measurements | None
    warnings: tuple[str, ...]
    record: Record | None
    picture: NDArray[np.uint8] | None = None
    reading: Reading | None = None
    strip: Strip | None = None

    @property
    def _reading(self) -> Reading:
        return self.reading or sum_up(read_classes(self.classes), (), complete=False)

    @property
    def summary(self) -> Summary:
        """One of normal, borderline, abnormal, urgent and unreadable."""
        return self._reading.summary

    @property
    def diagnoses(self) -> tuple[Diagnosis, ...]:
        """What the reading states, the most serious first."""
        return self._reading.stated

    @property
    def possible(self) -> tuple[Diagnosis, ...]:
        """Findings that are worth a look, but are not stated."""
        return self._reading.possible

    @property
    def problems(self) -> tuple[str, ...]:
        """Codes for the faults of the recording, such as `poor_signal`."""
        return self._reading.problems

    @property
    def rhythm(self) -> Diagnosis | None:
        """The one rhythm among the diagnoses, if it could be named."""
        return next((each for each in self.diagnoses if finding_of(each.code) in RHYTHMS), None)

    @property
    def headline(self) -> str:
        """The summary in words, with its reason where the findings do not give one."""
        if self.summary == "unreadable":
            if "no_beats" in self.problems:
                return "Unreadable: no heartbeat found"
            is_doubt = "untrusted_leads" in self.problems and "poor_signal" not in self.problems
            return "Unreadable: " + ("no lead can be trusted" if is_doubt else "poor signal")
        if "poor_signal" in self.problems:
            return "Urgent, though the signal is too poor to read the rest"
        if "reversed_arm_leads" in self.problems:
            return f"{self.summary.capitalize()}, after correcting swapped arm electrodes"
        reason = self._reading.reservation
        return self.summary.capitalize() + f": {reason}" * bool(reason)

    @property
    def measured_span(self) -> str:
        """Which part of a long record the measurements are of. Empty if they are of all of it."""
        if (
            not self.strip
            or not self.record
            or self.strip.seconds > self.record.seconds - UNCUT_SLACK_SECONDS
        ):
            return ""
        return f"{clock(self.strip.start)} to {clock(self.strip.start + self.strip.seconds)}"

    def to_json(self) -> dict[str, Any]:
        """What `twelvelead classify --json` prints for this ECG. docs/reading.md lists the keys."""
        return {
            "record": self.name,
            "summary": self.summary,
            "diagnoses": [each.to_json() for each in self.diagnoses],
            "possible": [each.to_json() for each in self.possible],
            "problems": list(self.problems),
            "probabilities": {each.code: each.probability for each in self.classes},
            "measurements": self.measurements and self.measurements.to_json(),
            "warnings": list(map(str, self.warnings)),
        }

    def to_row(self) -> dict[str, Any]:
        """The reading as one row of a table. A class's probability is in the column `p_<code>`."""
        return {
            "record": self.name,
            "summary": self.summary,
            "rhythm": self.rhythm.name if self.rhythm else "",
            "diagnoses": "; ".join(each.title for each in self.diagnoses),
            "codes": "; ".join(each.code for each in self.diagnoses),
            "possible": "; ".join(each.title for each in self.possible),
            "problems": "; ".join(self.problems),
            "warnings": " ".join(self.warnings),
            **(self.measurements or Measurements()).to_json(),
            **{f"p_{each.code}": each.probability for each in self.classes},
        }

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.headline}", *map(_line, self.diagnoses)]
        if self.possible:
            lines += ["Possible", *map(_line, self.possible)]
        if self.measurements and self.summary != "unreadable":
            lines.append("Measurements" + f", from {self.measured_span}" * bool(self.measured_span))
            lines += [f"  {label:26}{value}" for label, value in self.measurements.rows()]
        return "\n".join(lines)


def _line(found: Diagnosis) -> str:
    return f"{'!' if found.urgent else ' '} {found.title} ({found.support}): {found.evidence}"
