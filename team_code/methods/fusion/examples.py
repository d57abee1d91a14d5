"""fusion's examples: 10 s windows at one rate and bandwidth, with their median beats and measurements.

Importing this does not load torch, so that the driver can prepare records while torch loads.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from team_code.errors import InputError
from team_code.features.measurements import FEATURES, measure_batch
from team_code.features.median_beat import AFTER, BEFORE
from team_code.methods.inputs import age_and_sex
from team_code.methods.shared.windows import (
    BAND_HZ,
    RATE,
    WINDOW,
    at_rate,
    cut_windows,
    fill_limb_leads,
    random_view,
)
from team_code.records.record import INDEPENDENT_LEADS, LEADS, Record, Signal
from team_code.signals.batches import stacks
from team_code.signals.filters import band_limit

if TYPE_CHECKING:
    from team_code.learning.devices import Arrays

INDEPENDENT = [LEADS.index(lead) for lead in INDEPENDENT_LEADS]


def describe(windows: list[Signal]) -> Arrays:
    """Each window's filtered signal, its measurements and its median beat."""
    signals = np.full((len(windows), len(INDEPENDENT), WINDOW), np.nan, np.float16)
    measurements = np.empty((len(windows), len(FEATURES)), np.float32)
    beats = np.empty((len(windows), len(INDEPENDENT), BEFORE + AFTER), np.float16)
    for places, stack in stacks(windows):
        stack = band_limit(stack, RATE, *BAND_HZ)
        for window in stack:
            fill_limb_leads(window)
        signals[places, :, : stack.shape[2]] = stack[:, INDEPENDENT]
        measurements[places], medians = measure_batch(stack, RATE)
        beats[places] = medians[:, INDEPENDENT]
    return {"signal": signals, "measurements": measurements, "beat": beats}


def describe_each(records: Sequence[list[Signal]]) -> list[Arrays]:
    """`describe` for the windows of several records, which are measured together."""
    arrays = describe([window for windows in records for window in windows])
    ends = np.cumsum([len(windows) for windows in records]).tolist()
    return [
        {key: array[start:end] for key, array in arrays.items()}
        for start, end in zip([0, *ends], ends, strict=False)
    ]


def with_patient(arrays: Arrays, record: Record) -> Arrays:
    if not np.isfinite(arrays["signal"]).any():
        raise InputError("needs lead I, lead II, a chest lead, or any two limb leads.")
    return arrays | {"patient": np.tile(age_and_sex(record), (len(arrays["signal"]), 1))}


def whole_examples(record: Record) -> tuple[Arrays, list[Signal]]:
    windows = cut_windows(at_rate(record))
    return with_patient(describe(windows), record), windows


def partial_examples(windows: list[Signal]) -> Arrays:
    """A copy of each window with some samples masked, and with measurements from the rest alone."""
    return as_partial(describe(partly_hidden(windows)))


def batch_examples(records: Sequence[Record], training: bool) -> list[Arrays | InputError]:
    """Each record's `whole_examples`, with its `partial_examples` for training, or why it has none."""
    results: dict[int, Arrays | InputError] = {}
    windows: dict[int, list[Signal]] = {}
    for index, record in enumerate(records):
        try:
            windows[index] = cut_windows(at_rate(record))
        except InputError as error:
            results[index] = error
    wholes = describe_each(list(windows.values()))
    if training:
        partials = describe_each([partly_hidden(each) for each in windows.values()])
        wholes = [whole | as_partial(partial) for whole, partial in zip(wholes, partials, strict=True)]
    for index, arrays in zip(windows, wholes, strict=True):
        try:
            results[index] = with_patient(arrays, records[index])
        except InputError as error:
            results[index] = error
    return [results[index] for index in range(len(records))]


def as_partial(arrays: Arrays) -> Arrays:
    return {f"partial_{key}": array for key, array in arrays.items()}


def partly_hidden(windows: list[Signal]) -> list[Signal]:
    random = np.random.default_rng(zlib.crc32(windows[0].tobytes()))
    return [np.where(random_view(random)[:, : part.shape[1]], part, np.float32("nan")) for part in windows]
