"""From a picture to a sheet: straighten it, turn it upright, segment it, trace it and name its leads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from team_code.errors import InputError
from team_code.messages import Message
from team_code.paper.digitizer.arrangement import lay_out
from team_code.paper.digitizer.borders import FULL_WIDTH
from team_code.paper.digitizer.cutting import Cutter
from team_code.paper.digitizer.framing import (
    ink_of,
    lies_across,
    without_black_areas,
    without_grid,
    without_margins,
)
from team_code.paper.digitizer.legends import Name, every_pulse, find_names
from team_code.paper.digitizer.marks import PX_PER_MM, UPSIDE_DOWN, Marks
from team_code.paper.digitizer.scale import ASSUMED, DISPUTED, Overrides, zoom_by_pulses
from team_code.paper.digitizer.segmenter import find_marks
from team_code.paper.digitizer.sheet import Sheet
from team_code.paper.digitizer.straightening import Straightened, shrink, straighten
from team_code.paper.digitizer.tracing import find_rows
from team_code.paper.digitizer.words import read_printed
from team_code.paper.images import Pixels
from team_code.paper.layouts import Layout
from team_code.records.record import LEADS

LEAST_SIDE, LEAST_LONG_SIDE = 80, 300  # pixels
SHORTEST_PAGE_MM, USUAL_PAGE_MM, LONGEST_PAGE_MM = 50, 280, 450
PULSE_ERROR = 0.015  # How far out a scale from a pulse's height may be.
ENOUGH_NAMES = 3
NO_TRACE = Message("no ECG trace was found on it.", "no_trace")


def sheet_from_pixels(image: Pixels, given: Overrides) -> Sheet:
    """Read an RGB picture."""
    height, width = image.shape[:2]
    if min(height, width) < LEAST_SIDE or max(height, width) < LEAST_LONG_SIDE:
        raise InputError(f"it is only {width} x {height} pixels. Scan it at 150 dpi or more.")
    image = without_margins(image)
    # BLAS threads gain nothing on these small matrices, and their busy waiting slows OpenCV's and torch's.
    with threadpool_limits(1, "blas"):
        straight = straighten(image)
    if straight:
        return read_any_way_up(without_black_areas(straight), given.layout)
    return read_without_grid(image, given)


def read_any_way_up(straight: Straightened, layout: Layout | None) -> Sheet:
    """The names say which way is up. Without names, the first side that can be read is."""
    first = 0 if lies_across(straight.page[straight.gridded]) else 1
    refusals: list[InputError] = []
    for turns in (first, first + 2, 1 - first, 3 - first):
        turned = straight.turned(turns)
        marks = find_marks(turned.page)
        names = [name for name in find_names(marks) if name.sureness > 0.8]
        upright = sum(name.text in LEADS[3:] for name in names)  # I, II and III read the same both ways up.
        if sum(name.text == UPSIDE_DOWN for name in names) > upright + 1:
            continue
        try:
            return read_upright(turned, marks, layout)
        except InputError as refusal:
            refusals.append(refusal)
            has_rows = not found_no_trace(refusal)
            if has_rows and (upright >= ENOUGH_NAMES or turns % 2 != first or len(refusals) > 1):
                break
            if not has_rows and turns % 2 != first:
                break
    raise next((each for each in refusals if not found_no_trace(each)), InputError(NO_TRACE))


def found_no_trace(error: InputError) -> bool:
    return error.message.code == NO_TRACE.code


def read_upright(
    straight: Straightened, whole_marks: Marks, layout: Layout | None, names: list[Name] | None = None
) -> Sheet:
    """`names`, placed within the gridded part, stand in for those that the marks show."""
    with ThreadPoolExecutor(1) as thread:
        printed = thread.submit(read_printed, straight.page, whole_marks)
        marks = whole_marks.within(*straight.gridded)
        pulses = every_pulse(marks)
        rows = find_rows(marks, pulses)
        if not rows:
            raise InputError(NO_TRACE)
        levels = np.array([row.level for row in rows])
        # A pulse that does not stand on a row may be the top of a taller one.
        pulses = [each for each in pulses if np.abs(levels - each.y).min() < 6 * PX_PER_MM]
        cutter = Cutter(marks, rows, pulses, straight.shown[straight.gridded])
        names = find_names(marks) if names is None else names
        naming, traces, doubt = lay_out(levels, names, layout, cutter)
        sheet = Sheet(straight.page[straight.gridded], naming.layout, traces, pulses, printed.result())
    return replace(sheet, warnings=[doubt], trust=DISPUTED) if doubt else sheet


def read_without_grid(image: Pixels, given: Overrides) -> Sheet:
    """A first reading finds the pulse, and a second is made at the scale that the pulse gives."""
    if not ink_of(shrink(image, 900 / max(image.shape))).any():
        raise InputError("it is blank.")
    px_per_mm = max(image.shape) / USUAL_PAGE_MM
    try:
        sheet = read_any_way_up(without_grid(image, px_per_mm), given.layout)
        px_per_mm *= zoom_by_pulses(sheet, given)
        if not SHORTEST_PAGE_MM < max(image.shape) / px_per_mm < LONGEST_PAGE_MM:
            raise InputError(
                "it shows no grid, and its pulse gives a size that no page has. Set --gain.", flags=["gain"]
            )
        sheet = read_any_way_up(without_grid(image, px_per_mm), given.layout)
    except InputError as error:
        if found_no_trace(error):
            raise InputError("no ECG grid or trace was found on it.", code=NO_TRACE.code) from None
        raise
    # Most rows are 250 mm long, which is a finer ruler than a pulse of 10 mm.
    zoom = max(trace.right - trace.origin for trace in sheet.traces) / FULL_WIDTH
    if abs(zoom - 1) > PULSE_ERROR:
        again = zoom_by_pulses(sheet, given) if sheet.pulses else 1
        zoom = (1 + again) / 2 if abs(again - 1) < PULSE_ERROR else 1  # The mean of the two readings.
    warning = "No grid was found, so the scale is taken from the calibration pulse and the rows' length."
    return replace(
        sheet, px_per_mm=zoom * PX_PER_MM, warnings=[warning, *sheet.warnings], trust=sheet.trust * ASSUMED
    )
