"""The Record type, which holds an ECG whatever format it was read from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]
Indices = NDArray[np.intp]
Sex = Literal["female", "male"]

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB, CHEST = LEADS[:6], LEADS[6:]
# III, aVR, aVL and aVF can be computed from I and II.
INDEPENDENT_LEADS = ("I", "II", *CHEST)


@dataclass(frozen=True, eq=False)
class Record:
    """One ECG, with what is known of the patient.

    Attributes:
        name: The name of its file, without the suffix.
        signal: The samples in mV, as float32, shaped (leads, samples). A missing sample is NaN.
        leads: The name of each row of `signal`, such as "II" or "aVR". The readers put the standard
            leads first, in the order of `LEADS`.
        rate: The sampling rate in Hz.
        age: The age in years, or None if it is unknown.
        sex: "female" or "male", or None if it is unknown.
        labels: The diagnoses that came with the record, usually as SNOMED CT codes.
        warnings: What the reader had to assume, and what looked wrong, as in "flat leads: V1".
        doubtful_leads: Leads that may have been misread from paper. `classify` does not use them.
        from_paper: Whether it was digitised from a page. Only then are the borders of its columns ignored,
            and its traces put in step with each other, before it is measured.
    """

    name: str
    signal: Signal
    leads: tuple[str, ...]
    rate: float
    age: float | None = None
    sex: Sex | None = None
    labels: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    doubtful_leads: tuple[str, ...] = ()
    from_paper: bool = False

    @property
    def seconds(self) -> float:
        """The duration in seconds."""
        return self.signal.shape[1] / self.rate

    def select(self, leads: Sequence[str] = LEADS) -> Signal:
        """Copy some of the leads, in a chosen order.

        Args:
            leads: The leads' names. By default, the standard twelve.

        Returns:
            The samples in mV, shaped (len(leads), samples). A lead that the record lacks is all NaN.
        """
        if tuple(leads) == self.leads == LEADS:
            return self.signal.astype(np.float32, order="C")
        chosen = np.full((len(leads), self.signal.shape[1]), np.nan, np.float32)
        for row, lead in enumerate(leads):
            if lead in self.leads:
                chosen[row] = self.signal[self.leads.index(lead)]
        return chosen


def stem_of(file: str) -> str:
    """The file name without folders and suffix. Digits after the last dot, as in a DICOM UID, are kept."""
    name = file.rpartition("/")[2]
    stem, _, suffix = name.rpartition(".")
    return stem if stem and not suffix.isdigit() else name
