"""The Record type, which holds an ECG whatever format it was read from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError

Signal = NDArray[np.float32]
Indices = NDArray[np.intp]
Sex = Literal["female", "male"]

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB, CHEST = LEADS[:6], LEADS[6:]
# III, aVR, aVL and aVF can be computed from I and II.
INDEPENDENT_LEADS = ("I", "II", *CHEST)
SEXES: dict[str, Sex] = {
    **dict.fromkeys(("f", "female", "w", "woman"), "female"),
    **dict.fromkeys(("m", "male", "man"), "male"),
}
_NO_SEX = frozenset({"", "u", "unknown", "o", "other", "x", "nan", "n/a", "na", "<na>", "none", "?", "-"})


@dataclass(frozen=True, eq=False)
class Record:
    """One ECG, with what is known of the patient.

    What can mean only one thing is put right: a signal shaped (samples, leads) is transposed, "F" becomes
    "female", and an age of NaN or -1 becomes None.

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

    Raises:
        InputError: If the signal does not fit the leads, or the rate, age or sex cannot be understood.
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

    def __post_init__(self) -> None:
        own = vars(self)  # The class is frozen.
        try:
            for field in ("leads", "labels", "warnings", "doubtful_leads"):
                if type(own[field]) is not tuple:
                    own[field] = _as_tuple(field, own[field])
            own["signal"] = _as_signal(self.signal, len(self.leads))
            own["rate"], own["age"], own["sex"] = _as_rate(self.rate), _as_age(self.age), _as_sex(self.sex)
        except InputError as error:
            raise error.about(self.name or "a record") from None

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


def _as_tuple(field: str, given: Any) -> tuple[str, ...]:
    try:
        return () if given is None else tuple(filter(None, [given]) if isinstance(given, str) else given)
    except TypeError:
        raise InputError(f"{field}={given!r} is not a sequence. Give a tuple of strings.") from None


def _as_signal(given: Any, leads: int) -> Signal:
    """An array of floats is neither copied nor searched, so that a record is cheap to make."""
    signal = given
    if not isinstance(signal, np.ndarray) or signal.dtype.kind != "f":
        try:
            signal = np.asarray(given, np.float32)
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"its signal is not a matrix of numbers ({error}). Give one, in mV.") from None
    if signal.ndim == 2 and len(signal) == leads:
        return signal
    if signal.ndim == 2 and signal.shape[1] == leads < len(signal):
        return signal.T
    if signal.ndim == 1 == leads:
        return signal[None]
    raise InputError(
        f"its signal is shaped {signal.shape}, and `leads` names {leads}. "
        f"Give a signal shaped ({leads}, samples), or a name for each of its leads."
    )


def _as_rate(given: Any) -> float:
    rate = _as_number(given)
    if rate is None or not 0 < rate < math.inf:
        raise InputError(f"rate={given!r} is not a sampling rate. Give a number of Hz above 0, such as 500.")
    return rate


def _as_age(given: Any) -> float | None:
    if given is None:
        return None
    if (age := _as_number(given)) is None or age == math.inf:
        raise InputError(f"age={given!r} is not an age. Give a number of years, or None if it is unknown.")
    return age if age >= 0 else None


def _as_number(given: Any) -> float | None:
    try:
        return given if isinstance(given, int) else float(given)
    except (TypeError, ValueError):
        return None


def _as_sex(given: Any) -> Sex | None:
    word = str(given).strip().lower()
    if word not in SEXES and word not in _NO_SEX:
        raise InputError(f'sex={given!r} is not understood. Give "female", "male", or None if it is unknown.')
    return SEXES.get(word)


def stem_of(file: str) -> str:
    """The file name without folders and suffix. Digits after the last dot, as in a DICOM UID, are kept."""
    name = file.rpartition("/")[2]
    stem, _, suffix = name.rpartition(".")
    return stem if stem and not suffix.isdigit() else name
