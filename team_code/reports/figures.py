"""What the report draws as SVG: median beats with their marks, and a strip of rhythm. Lengths are in mm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from team_code.clinical.analysis import Analysis
from team_code.interpretation.diagnosis import Span
from team_code.records.record import LEADS, Record, Signal
from team_code.records.standard_leads import standard_leads
from team_code.signals.filters import band_limit, resample

MM_PER_MV = 10
BEAT_MM_PER_SECOND, STRIP_MM_PER_SECOND = 50, 25
DRAWN_RATE = 250
MARGIN_SECONDS = 0.06
STRIP_SECONDS = 10
LARGEST_MV = 4  # A spike beyond this is cut off, so that it does not shrink the rest.


@dataclass(frozen=True)
class Trace:
    """One lead as SVG. `top` is negative, since the baseline is at 0 and SVG's y axis points down."""

    lead: str
    path: str
    width: float
    top: float
    height: float
    marks: tuple[tuple[str, float], ...] = ()
    shaded: tuple[Span, ...] = ()
    caption: str = ""


def svg_path(millivolts: Signal, mm_per_sample: float) -> str:
    """A line that breaks where samples are missing."""
    steps, pen = [], "M"
    for index, value in enumerate(millivolts.clip(-LARGEST_MV, LARGEST_MV).tolist()):
        if math.isfinite(value):
            steps.append(f"{pen}{index * mm_per_sample:.1f} {-MM_PER_MV * value:.2f}")
        pen = " " if math.isfinite(value) else "M"
    return "".join(steps)


def vertical_extent(millivolts: Signal) -> tuple[float, float]:
    """The top and the height, in whole large squares, with room for the labels."""
    known = millivolts[np.isfinite(millivolts)].clip(-LARGEST_MV, LARGEST_MV)
    above, below = (5 * math.ceil((MM_PER_MV * side.max(initial=0.3) + 4) / 5) for side in (known, -known))
    return -above, above + below


def median_beats(analysis: Analysis) -> dict[str, Trace]:
    """Each known lead's median beat. The limb leads share one frame, as do the chest leads."""
    if (beat := analysis.beat) is None:
        return {}
    marks = {"P": beat.p_onset, "Q": beat.qrs_onset, "J": beat.j_point, "T": beat.t_end}
    margin, step = round(MARGIN_SECONDS * beat.rate), max(round(beat.rate / DRAWN_RATE), 1)
    first = max((beat.qrs_onset - 3 * margin if beat.p_onset is None else beat.p_onset) - margin, 0)
    last = (beat.j_point + 6 * margin if beat.t_end is None else beat.t_end) + margin
    shown, mm_per_sample = beat.signal[:, first:last], BEAT_MM_PER_SECOND / beat.rate
    placed = tuple(
        (name, round((at - first) * mm_per_sample, 1)) for name, at in marks.items() if at is not None
    )
    return {
        lead: Trace(
            lead,
            svg_path(shown[row, ::step], step * mm_per_sample),
            round(shown.shape[1] * mm_per_sample, 1),
            *vertical_extent(shown[:6] if row < 6 else shown[6:]),
            marks=placed,
            caption=f"J {analysis.j_mv[row]:+z.2f} mV" if np.isfinite(analysis.j_mv[row]) else "",
        )
        for row, lead in enumerate(LEADS)
        if np.isfinite(shown[row]).any()
    }


def excerpt(record: Record, start: float) -> tuple[Signal, float]:
    """Ten seconds of the 12 leads from about `start`, and the time at which they do start."""
    samples = round(STRIP_SECONDS * record.rate)
    first = max(min(round(start * record.rate), record.signal.shape[1] - samples), 0)
    return standard_leads(record)[:, first : first + samples], first / record.rate


def rhythm_strip(record: Record, start: float, times: Sequence[Span], lead: str = "II") -> Trace:
    """This lead, or else the one with the most samples, with the stretches of `times` shaded."""
    signal, start = excerpt(record, start)
    known = np.isfinite(signal).sum(axis=1)
    row = LEADS.index(lead)
    row = row if known[row] >= 0.9 * known.max() else int(known.argmax())
    trace = band_limit(resample(signal[row], record.rate, DRAWN_RATE), DRAWN_RATE, 0.3, None)
    width = len(trace) * STRIP_MM_PER_SECOND / DRAWN_RATE
    spans = (np.reshape(times, (-1, 2)) - start) * STRIP_MM_PER_SECOND
    return Trace(
        LEADS[row] if LEADS[row] in record.leads else record.leads[0],
        svg_path(trace, STRIP_MM_PER_SECOND / DRAWN_RATE),
        width,
        *vertical_extent(trace),
        # Shading all of the strip would point to nothing.
        shaded=tuple((a, b) for a, b in spans.clip(0, width).round(1).tolist() if 0 < b - a < 0.95 * width),
        caption=f"from {start:.1f} s" if start else "",
    )
