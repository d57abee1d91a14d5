"""Units of voltage, and the user's options for files that do not state their rate, unit or leads."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from team_code.errors import InputError
from team_code.messages import warning_of
from team_code.records.limits import check_timing

VOLTAGE = r"(?:milli|mi[ck]ro|nano|[muµμn])?v(?:olts?)?"
_STEP = re.compile(rf"(\d{{1,9}}(?:[.,]\d{{1,12}})?(?:e[+-]?\d)?)?({VOLTAGE})(?:/(?:lsb|bit|count|unit))?")
_PER_MILLIVOLT = {
    "mil": 1.0,
    "m": 1.0,
    "mic": 1e3,
    "mik": 1e3,
    "u": 1e3,
    "µ": 1e3,
    "μ": 1e3,
    "n": 1e6,
    "v": 1e-3,
}
_SAME_RATE = 0.001  # The relative tolerance, within which an Apple Watch's 511.844 Hz counts as 512 Hz.


@lru_cache(maxsize=64)
def units_per_millivolt(unit: str) -> float | None:
    """How many of `unit` make 1 mV: 1,000 for µV, or 400 for `2.5 uV`. None if it is not a voltage."""
    if not (match := _STEP.fullmatch(unit.strip(" '\"()[]").replace(" ", "").lower())):
        return None
    step, voltage = float((match[1] or "1").replace(",", ".")), match[2]
    return (_PER_MILLIVOLT.get(voltage[:3]) or _PER_MILLIVOLT[voltage[0]]) / step if step else None


@dataclass(frozen=True)
class ReadOptions:
    """Values for files that do not state their own. Where a file does, its value is used, with a warning.

    Attributes:
        rate: The sampling rate in Hz.
        unit: A voltage such as "uV", or the step of whole-number samples, such as "4.88uV".
        leads: Names for unnamed leads in their order, or the leads to keep, or pairs such as "ECG2=II".
            It is a sequence, or one string with commas.

    Raises:
        InputError: If the rate is out of range, the unit is not a voltage, or a lead is empty or repeated.
    """

    rate: float | None = None
    unit: str | None = None
    leads: Sequence[str] | str | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_timing("--rate", self.rate, 0, flags=["rate"])
        if self.unit is not None and units_per_millivolt(self.unit) is None:
            raise InputError(
                f"--unit: {self.unit!r} is not a voltage. Use mV, uV, nV, V or a step: 4.88uV.",
                flags=["unit"],
            )
        if self.leads is not None:
            items = self.leads.split(",") if isinstance(self.leads, str) else self.leads
            object.__setattr__(self, "leads", tuple(str(item).strip() for item in items))
            sides = [side.strip() for item in self.leads for side in item.split("=", 1)]
            if not sides or not all(sides) or len(set(self.leads)) < len(self.leads):
                raise InputError(
                    "--leads: a name is empty or repeated. Write II,V1,V5 or ECG2=II.", flags=["leads"]
                )

    def rate_for(self, origin: object, cause: str = "does not state its sampling rate") -> float:
        if self.rate is None:
            raise InputError(
                f"{cause}. Give the rate in Hz, as in --rate 500.", origin=origin, flags=["rate"]
            )
        return float(self.rate)

    def per_millivolt(self, origin: object, stated: str = "") -> float:
        """Units per mV, from the unit that the file states or else from --unit."""
        scale = units_per_millivolt(stated) or units_per_millivolt(self.unit or "")
        if scale is None:
            cause = f"its unit {stated[:20]!r} is not a voltage" if stated else "does not state its unit"
            raise InputError(
                f"{cause}. Give the unit, as in --unit mV or --unit uV.", origin=origin, flags=["unit"]
            )
        return scale

    def assuming(
        self, data_set: str, rate: float | None, unit: str | None, warnings: list[str]
    ) -> "ReadOptions":
        """Fill a missing rate or unit with a data set's published one, and add a warning that says so."""
        if rate and not self.rate:
            warnings.append(
                warning_of(
                    "assumed_rate", f"{rate:g} Hz, as in {data_set}; --rate gives another", flags=["rate"]
                )
            )
        if unit and not self.unit:
            warnings.append(
                warning_of("assumed_unit", f"{unit}, as in {data_set}; --unit gives another", flags=["unit"])
            )
        if rate and self.rate not in (None, rate):
            warnings.append(
                warning_of(
                    "unusual_rate",
                    f"--rate {self.rate:g} is used, though {data_set} has {rate:g} Hz",
                    flags=["rate"],
                )
            )
        if unit and self.unit and units_per_millivolt(self.unit) != units_per_millivolt(unit):
            warnings.append(
                warning_of(
                    "unusual_unit",
                    f"--unit {self.unit} is used, though {data_set} has {unit}",
                    flags=["unit"],
                )
            )
        return ReadOptions(self.rate or rate, self.unit or unit, self.leads)

    def overruled(self, rate: float, units: Iterable[str]) -> list[str]:
        """A warning for each flag that contradicts the rate or the units that a file states."""
        warnings: list[str] = []
        if self.rate and abs(rate / self.rate - 1) > _SAME_RATE:
            warnings.append(
                warning_of(
                    "unused_flag",
                    f"the file states {rate:g} Hz, so --rate {self.rate:g} is not used",
                    flags=["rate"],
                )
            )
        ours = units_per_millivolt(self.unit) if self.unit else None
        if ours and (others := [unit for unit in units if units_per_millivolt(unit) not in (None, ours)]):
            warnings.append(
                warning_of(
                    "unused_flag",
                    f"the file states {min(others)}, so --unit {self.unit} is not used",
                    flags=["unit"],
                )
            )
        return warnings


NO_OPTIONS = ReadOptions()
