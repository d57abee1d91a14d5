"""What the segmenter looks for on a straightened page, and the scale at which it looks."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from team_code.paper.layouts import INVERTED_AVR
from team_code.records.record import LEADS

PX_PER_MM = 8
UPSIDE_DOWN = "upside down"
OTHER_LEAD = "other lead"
WORDS = "words"  # Any other print.
NAME_CLASSES = ("", *LEADS, UPSIDE_DOWN, OTHER_LEAD, INVERTED_AVR, WORDS)
MASKS = ("line", "point", "pulse", "border")


@dataclass(frozen=True, eq=False)
class Marks:
    """Probabilities. `names` is (class, row, column), with one per mm. The others have one per pixel."""

    line: NDArray  # The middle of a trace's line passes through this pixel.
    point: NDArray  # The trace crosses the middle of this pixel's column here.
    pulse: NDArray  # This pixel is on a calibration pulse.
    names: NDArray
    border: NDArray = field(
        default_factory=lambda: np.zeros((0, 0))
    )  # One lead ends here, and another begins.

    def within(self, rows: slice, columns: slice) -> "Marks":
        """The marks of a part of the page, whose edges are at whole millimetres."""
        by_mm = (slice(each.start // PX_PER_MM, each.stop // PX_PER_MM) for each in (rows, columns))
        line, point, pulse, border = (getattr(self, mask)[rows, columns] for mask in MASKS)
        return Marks(line, point, pulse, self.names[:, *by_mm], border)
