"""From a PDF that holds its traces as paths to a sheet, with no estimate from pixels."""

from dataclasses import replace
from functools import partial

import numpy as np
import pypdfium2
from numpy.typing import NDArray

from team_code.paper.digitizer.arrangement import Naming, lay_out
from team_code.paper.digitizer.legends import Name, Pulse
from team_code.paper.digitizer.marks import OTHER_LEAD, PX_PER_MM
from team_code.paper.digitizer.pdf_content import (
    MM_PER_POINT,
    Word,
    as_text_lines,
    drawn_lines,
    printed_words,
    shown_view,
)
from team_code.paper.digitizer.printed import parse_printed
from team_code.paper.digitizer.scale import ASSUMED, DISPUTED, USUAL_GAINS
from team_code.paper.digitizer.sheet import Sheet, Trace
from team_code.paper.images import Pixels, as_rgb
from team_code.paper.layouts import EXTRA_LEADS, MM_PER_MV, PRINTED_NAMES, Layout

LEAST_POINTS, LEAST_WIDTH_MM = 25, 15  # Of a trace.
PULSE_REACH_MM = 16
MARGIN_MM = 12
LARGEST_MM = 700


def sheet_from_paths(page: pypdfium2.PdfPage, layout: Layout | None = None) -> Sheet | None:
    """None if the page does not draw its traces as lines."""
    drawn = drawn_lines(page)
    long = [line for line in drawn if len(line) >= LEAST_POINTS]
    # Time runs the way that the traces were drawn.
    turns = max(range(4), key=lambda turns: sum(is_trace(line @ shown_view(page, turns)) for line in long))
    view = shown_view(page, turns)
    lines = [line @ view for line in drawn]
    traces, pulses = traces_and_pulses(lines)
    if not any(np.ptp(trace[:, 1]) > 0.5 for trace in traces):
        return None
    words = printed_words(page, view)
    printed = parse_printed(as_text_lines(words))

    unit = grid_millimetre(lines) or pulse_millimetre(pulses, printed.gain)
    zoom, points = PX_PER_MM / (unit or 1), np.concatenate(traces)
    corner = (points.min(axis=0) - (MARGIN_MM + 6, MARGIN_MM)).clip(0)
    size = points.max(axis=0) + MARGIN_MM - corner
    if size.max() * zoom > LARGEST_MM * PX_PER_MM:
        return None
    rows = in_rows([(trace - corner) * zoom for trace in traces])
    in_mm = zoom / PX_PER_MM
    pulses = [replace(p, height_mm=p.height_mm * in_mm, width_mm=p.width_mm * in_mm) for p in pulses]
    pulses = [replace(p, x=(p.x - corner[0]) * zoom, y=(p.y - corner[1]) * zoom) for p in pulses]
    names = [
        Name(name, 1.0, *((word.x, word.y) - corner) * zoom) for word in words if (name := name_of(word))
    ]
    levels = np.array([np.median(np.concatenate(row)[:, 1]) for row in rows])
    if printed.lead and len(rows) > 1 and all(len(row) == 1 for row in rows) and len(names) < len(rows):
        names = []  # The lead's name is in a sentence, as a watch prints it.
    naming, cut, doubt = lay_out(levels, names, layout, partial(cut_rows, rows))
    sheet = Sheet(picture_of(page, turns, corner, size, zoom), naming.layout, cut, pulses, printed)
    if doubt:
        sheet = replace(sheet, warnings=[doubt], trust=DISPUTED)
    if not unit:
        sheet.warnings.append("The PDF draws neither a grid nor a pulse, so it is taken to be at true size.")
        sheet.trust *= ASSUMED
    return sheet


def name_of(word: Word) -> str:
    name = PRINTED_NAMES.get(word.text.lower().replace("−", "-").rstrip(":"), "")
    return OTHER_LEAD if name in EXTRA_LEADS else name


def is_trace(line: NDArray) -> bool:
    steps = np.diff(line[:, 0])
    is_long = len(line) >= LEAST_POINTS and steps.sum() > LEAST_WIDTH_MM
    return bool(is_long and steps.min() > -0.05)


def traces_and_pulses(lines: list[NDArray]) -> tuple[list[NDArray], list[Pulse]]:
    """A pulse may be a line of its own, or the beginning or the end of a trace."""
    traces, pulses = [], []
    for line in (line for line in lines if len(line) >= 4):
        for direction in (1, -1):
            if len(line) >= 4 and (found := leading_pulse(line[::direction])):
                pulses.append(found[0])
                line = line[::direction][found[1] :][::direction]
        if len(line) and is_trace(line):
            traces.append(line)
    return traces, list(dict.fromkeys(pulses))


def leading_pulse(line: NDArray) -> tuple[Pulse, int] | None:
    """A rectangular pulse at the start of a line, and the number of the line's first point after it."""
    start = line[np.maximum.accumulate(np.abs(line[:, 0] - line[0, 0])) < PULSE_REACH_MM]
    x, above = start[:, 0], line[0, 1] - start[:, 1]
    raised = np.flatnonzero(np.abs(above) > 0.03)
    if not len(raised) or not (back := np.flatnonzero(np.abs(above[raised[0] :]) <= 0.03)).size:
        return None
    first, last = raised[0], raised[0] + back[0]
    height = above[first:last].max()
    roof, step = (x[first:last][np.abs(above[first:last] - level) < 0.03] for level in (height, height / 2))
    step_width, width = np.ptp(step) if len(step) else 0, abs(x[last] - x[first - 1])
    is_stepped = bool(0.8 < step_width < 0.7 * width)
    if height < 2 or np.ptp(roof) < 0.8 or width - np.ptp(roof) - step_width * is_stepped > 1:
        return None
    foot = np.flatnonzero(np.abs(above[last:]) > 0.001)
    end = last + (int(foot[0]) - 1 if len(foot) else len(start) - last)
    return Pulse(
        float(height), float(width), float(min(x[first], x[last])), float(line[0, 1]), is_stepped
    ), end


def grid_millimetre(lines: list[NDArray]) -> float | None:
    """How long a millimetre of the grid is on the page, which may have been scaled to fit."""
    upright = [
        line[0, 0] for line in lines if np.ptp(line[:, 0]) < 0.01 and np.ptp(line[:, 1]) > LEAST_WIDTH_MM
    ]
    x = np.unique(np.round(upright, 2))
    if len(x) < 20:
        return None
    spacing = np.median(np.diff(x))
    even = np.flatnonzero(np.abs(np.diff(x) / spacing - 1) < 0.15)
    if len(even) < 0.7 * len(x):
        return None
    spacing = float(np.diff(x)[even].mean())
    unit = spacing if spacing < 2.2 else spacing / 5
    return unit if 0.3 < unit < 2.2 else None


def pulse_millimetre(pulses: list[Pulse], gain: float | None) -> float | None:
    if not pulses:
        return None
    height = max(pulse.height_mm for pulse in pulses)
    is_true_size = any(abs(height / usual - 1) < 0.02 for usual in ((gain,) if gain else USUAL_GAINS))
    return 1.0 if is_true_size else height / (gain or MM_PER_MV)


def in_rows(traces: list[NDArray]) -> list[list[NDArray]]:
    """From the top, and each from the left. A trace that lies below another starts a new row."""

    def overlap(one: NDArray, other: NDArray) -> bool:
        return min(one[-1, 0], other[-1, 0]) - max(one[0, 0], other[0, 0]) > 5 * PX_PER_MM

    rows: list[list[NDArray]] = []
    for trace in sorted(traces, key=lambda trace: np.median(trace[:, 1])):
        if any(
            trace.shape == other.shape and np.allclose(trace, other) for row in rows[-1:] for other in row
        ):
            continue  # Drawn twice, to look bolder.
        if rows and not any(overlap(trace, other) for other in rows[-1]):
            rows[-1].append(trace)
        else:
            rows.append([trace])
    return [sorted(row, key=lambda trace: trace[0, 0]) for row in rows]


def cut_rows(rows: list[list[NDArray]], naming: Naming) -> list[Trace]:
    layout, traces = naming.layout, []
    block = rows[: layout.height] or rows
    start, end = min(row[0][0, 0] for row in block), max(row[-1][-1, 0] for row in block)
    for number, (row, leads) in enumerate(zip(rows, layout.rows, strict=True)):
        is_strip = number >= layout.height
        if len(row) != len(leads):
            # The row is one line, or a lead is broken or absent, so the columns share the width equally.
            points = np.concatenate([np.vstack([line, [line[-1, 0], np.nan]]) for line in row])
            edges = np.linspace(start, row[-1][-1, 0] if is_strip else end, len(leads) + 1)
            row = np.split(points, np.searchsorted(points[:, 0], edges[1:-1] - 0.01))
        origin, last_end = start, -np.inf
        for column, (lead, line) in enumerate(zip(leads, row, strict=True)):
            line = line if len(line) else np.array([[start, np.nan]])
            x = np.maximum.accumulate(line[:, 0])
            origin -= max(last_end - x[0], 0)  # Columns that are drawn overlapping still follow one another.
            last_end = x[-1]
            confidence = float(np.isfinite(line[:, 1]).any())
            traces.append(
                Trace(
                    lead, number, column, x, line[:, 1], origin, x[0], x[-1] + 0.5, is_strip, True, confidence
                )
            )
    return traces


def picture_of(page: pypdfium2.PdfPage, turns: int, corner: NDArray, size: NDArray, zoom: float) -> Pixels:
    """The part of the page that holds the traces."""
    whole = np.array(page.get_size()[:: -1 if turns % 2 else 1])
    near = corner / MM_PER_POINT
    far = (whole - near - size / MM_PER_POINT).clip(0)
    crop = near[0], far[1], far[0], near[1]
    return as_rgb(page.render(scale=zoom * MM_PER_POINT, rotation=90 * turns, crop=crop).to_pil())
