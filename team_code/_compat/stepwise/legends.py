"""The calibration pulses at the ends of given rows."""

import numpy as np
from numpy.typing import NDArray

from team_code.paper.digitizer.legends import Name, Pulse, every_pulse, find_names
from team_code.paper.digitizer.marks import PX_PER_MM, Marks

__all__ = ["Name", "Pulse", "find_names", "find_pulses", "measure_pulse"]


def find_pulses(marks: Marks, levels: list[float], ends: tuple[float, float]) -> list[Pulse]:
    """The pulse of each row that shows a whole one, before or after its trace."""
    beside = [pulse for pulse in every_pulse(marks) if not ends[0] < pulse.x < ends[1] - 3 * PX_PER_MM]
    return [pulse for level in levels for pulse in beside if abs(pulse.y - level) < 6 * PX_PER_MM]


def measure_pulse(patch: NDArray) -> tuple[float, float] | None:
    """The height and width in mm of the lowest pulse in a patch of `Marks.pulse`."""
    nothing = np.zeros((0, 0))
    pulses = every_pulse(Marks(line=nothing, point=nothing, pulse=patch, names=nothing))
    whole = [pulse for pulse in pulses if pulse.y < len(patch)]
    lowest = max(whole, key=lambda pulse: pulse.y, default=None)
    return None if lowest is None else (lowest.height_mm, lowest.width_mm)
