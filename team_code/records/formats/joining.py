"""Putting traces that differ in start, length or rate on one time axis."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from team_code.errors import InputError
from team_code.records.limits import check_size, check_timing
from team_code.records.record import Signal


class Trace(NamedTuple):
    """A stretch of one lead, in mV. `start` is in seconds."""

    name: str
    samples: Signal
    rate: float
    start: float = 0.0


def join_traces(
    origin: Path, traces: Sequence[Trace], span: tuple[float, float] | None = None
) -> tuple[Signal, list[str], float]:
    """The signal, missing wherever a lead has no trace, with its leads' names and the fastest rate.

    Traces of one name share a row. Where they overlap, the longer one counts. `span` is the
    recording's start and end in seconds, by default those of the traces.
    """
    if not (traces := [trace for trace in traces if len(trace.samples)]):
        raise InputError("holds no ECG samples. Export or copy it again.", origin=origin)
    for trace in traces:
        check_timing(origin, trace.rate, len(trace.samples))
    rate, zero = (
        max(trace.rate for trace in traces),
        span[0] if span else min(trace.start for trace in traces),
    )
    places = [
        (round((each.start - zero) * rate), round(len(each.samples) * rate / each.rate)) for each in traces
    ]
    names = list(dict.fromkeys(trace.name for trace in traces))
    samples = max(*map(sum, places), round((span[1] - zero) * rate) if span else 0)
    check_size(origin, len(names), samples)

    signal = np.full((len(names), samples), np.nan, np.float32)
    for trace, (first, length) in sorted(zip(traces, places, strict=True), key=lambda pair: pair[1][1]):
        row = trace.samples
        if len(row) != length:
            row = np.interp(np.arange(length) * trace.rate / rate, np.arange(len(row)), row).astype(
                np.float32
            )
        signal[names.index(trace.name), first : first + length] = row
    return signal, names, rate
