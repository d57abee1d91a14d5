"""Stretches in which nothing was recorded: a recorder's padding, or a cable that came off."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from team_code.messages import warning_of
from team_code.records.record import Record, Signal

SHORTEST_SECONDS = 2.0
# Far below any recorder's resolution, so that true asystole, which has some noise, is not called flat.
STILL_MV = 1e-5
MOST_NAMED = 3  # The warning gives the times of this many stretches.


def flat_stretches(record: Record) -> list[tuple[int, int]]:
    """The start and stop, in samples, of each stretch of 2 s or more in which no lead moves."""
    signal, shortest = record.signal, max(round(SHORTEST_SECONDS * record.rate), 2)
    # A quick test on one sample a second rules out most records, since a flat stretch holds two of them.
    if not _still(signal[:, :: shortest // 2]).any():
        return []
    edges = np.flatnonzero(np.diff(_still(signal), prepend=False, append=False))
    return [
        (start, last + 1)
        for start, last in edges.reshape(-1, 2).tolist()
        if last + 1 - start >= shortest and np.isfinite(signal[:, start]).any()
    ]


def without_flat_stretches(record: Record) -> Record:
    """The record with its flat stretches made missing, or cut off where they are at either end.

    A warning gives their times, counted from the original start. A record that has no flat
    stretch, or has nothing else, is returned as it is.
    """
    return live_part(record)[0]


def live_part(record: Record) -> tuple[Record, float]:
    """The record without its flat stretches, and how many seconds were cut off its start."""
    if not (stretches := flat_stretches(record)):
        return record, 0.0
    signal = record.signal.copy()
    for start, stop in stretches:
        signal[:, start:stop] = np.nan
    live = np.flatnonzero(np.isfinite(signal).any(axis=0))
    if not len(live):
        return record, 0.0
    first = int(live[0]) if stretches[0][0] < live[0] else 0
    end = live[-1] + 1 if stretches[-1][0] > live[-1] else None
    warning = _warning(stretches, record.rate)
    part = replace(record, signal=signal[:, first:end], warnings=(*record.warnings, warning))
    return part, first / record.rate


def _still(signal: Signal) -> NDArray[np.bool_]:
    """For each step from one sample to the next, whether every lead keeps its value or stays missing."""
    missing = ~np.isfinite(signal)
    with np.errstate(invalid="ignore"):
        unchanged = np.abs(signal[:, 1:] - signal[:, :-1]) < STILL_MV
    return (unchanged | missing[:, 1:] & missing[:, :-1]).all(axis=0)


def _warning(stretches: list[tuple[int, int]], rate: float) -> str:
    times = ", ".join(f"{start / rate:.1f} to {stop / rate:.1f} s" for start, stop in stretches[:MOST_NAMED])
    more = f" and {len(stretches) - MOST_NAMED} more" if len(stretches) > MOST_NAMED else ""
    return warning_of("flat_stretch", f"{times}{more} left out, since every lead is flat there")
