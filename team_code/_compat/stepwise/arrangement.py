"""The layout of a page of 12 standard leads, with columns of one width."""

from dataclasses import dataclass

import numpy as np

from team_code.errors import InputError
from team_code.paper.digitizer.arrangement import NEAR, Naming, match_names
from team_code.paper.digitizer.borders import FULL_WIDTH
from team_code.paper.digitizer.legends import Name, Pulse
from team_code.paper.digitizer.marks import PX_PER_MM, UPSIDE_DOWN
from team_code.paper.digitizer.tracing import Row, common_extent
from team_code.paper.layouts import MOST_STRIPS, Layout
from team_code.records.record import LEADS


@dataclass(frozen=True)
class Arrangement:
    """Positions are in pixels. `origin` is time zero, and the traces run from `start` to `end`."""

    naming: Naming
    origin: float
    column_width: float
    start: float
    end: float


def arrange(rows: list[Row], names: list[Name], pulses: list[Pulse], layout: Layout | None) -> Arrangement:
    if layout is not None and len(layout.rows) != len(rows):
        raise InputError(f"layout {layout} has {len(layout.rows)} rows, but the page shows {len(rows)}.")
    possible = (
        [layout.columns] if layout else [c for c in (4, 2, 1) if 0 <= len(rows) - 12 // c <= MOST_STRIPS]
    )
    if not possible:
        raise InputError(f"it shows {len(rows)} rows of trace, which fits none of 3x4, 6x2 and 12x1.")
    levels = np.array([row.level for row in rows])
    namings = [read_names(names, levels, columns) for columns in possible]
    naming = max(namings, key=lambda naming: len(naming.agreeing) - naming.contradicting)
    if naming.contradicting >= max(3, len(naming.agreeing) / 2):
        raise InputError("its lead names are not in the standard order, I to aVF and then V1 to V6.")

    start, end = common_extent(rows)
    pulse_first = sum(pulse.x < start for pulse in pulses) > len(pulses) / 2
    origin, width = place_columns(naming, start, end, pulse_first)
    return Arrangement(naming, origin, width, start, end)


def read_names(names: list[Name], levels: np.ndarray, columns: int) -> Naming:
    return match_names([name for name in names if name.text != UPSIDE_DOWN], levels, LEADS, columns)


def place_columns(naming: Naming, start: float, end: float, pulse_first: bool) -> tuple[float, float]:
    """Time zero and the width of a column. The traces' length decides, unless the page is cut short."""
    length, standard = end - start, FULL_WIDTH / naming.columns
    if naming.pitch and length > (naming.columns + 0.4) * naming.pitch:
        raise InputError(f"it has more than {naming.columns} columns, so more than the 12 standard leads.")
    shared = length / naming.columns
    off_standard = abs(shared - standard) > 0.01 * standard
    if (
        naming.pitch
        and off_standard
        and abs(naming.pitch - shared) < min(0.02 * shared, abs(naming.pitch - standard))
    ):
        return start, shared  # Columns of another length, or paper that fed fast or slow.
    if -3 * PX_PER_MM < length - FULL_WIDTH < 6 * PX_PER_MM:
        # What is over 10 s is the foot of the pulse, running on into the trace.
        has_foot = pulse_first and length > FULL_WIDTH + 0.5 * PX_PER_MM
        return (end - FULL_WIDTH if has_foot else start), standard
    if naming.pitch is None or naming.first_x is None:
        if naming.columns == 1 and len(naming.agreeing) >= 6:
            return start, length
        raise InputError(
            f"its rows are {length / PX_PER_MM:.0f} mm long where 250 are usual, and no lead names "
            "show where the columns begin. Picture the whole page."
        )
    if abs(naming.pitch - standard) < 0.03 * standard:
        for origin in (start, end - FULL_WIDTH):
            if abs(naming.first_x - origin) < 1.5 * NEAR:
                return origin, standard
    raise InputError(
        "the lengths of its rows do not fit the places of its lead names. Picture the whole page."
    )
