"""fusion's examples: 10 s windows at one rate and bandwidth, with their median beats and measurements.

Importing this does not load torch, so that the driver can prepare records while torch loads.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from team_code.errors import InputError
from team_code.features.measurements import FEATURES, measure_batch
from team_code.features.median_beat import AFTER, BEFORE
from team_code.methods.inputs import age_and_sex, window_starts
from team_code.records.leads import LIMB_LEADS
from team_code.records.record import INDEPENDENT_LEADS, LEADS, LIMB, Record, Signal
from team_code.records.standard_leads import standard_leads
from team_code.signals.batches import stacks
from team_code.signals.filters import band_limit, resample

if TYPE_CHECKING:
    from team_code.learning.devices import Arrays

RATE = 100
WINDOW = 10 * RATE
OVERLAP = 2 * RATE  # so that a premature beat and its pause lie whole in some window
# Resamplers differ near the Nyquist frequency. Staying well below it hides a record's original rate.
BAND_HZ = (0.3, 38.0)
FLAT_MV = 0.005
INDEPENDENT = [LEADS.index(lead) for lead in INDEPENDENT_LEADS]
# Each limb lead as a sum of I and II.
LIMB_SUMS = np.array([LIMB_LEADS[lead] for lead in LIMB], np.float32)


def at_rate(record: Record) -> Signal:
    """The 12 leads at `RATE`. A flat lead is taken for a loose electrode, and becomes NaN."""
    signal = resample(standard_leads(record), record.rate, RATE)
    flat = ~(np.fmax.reduce(signal, axis=1) - np.fmin.reduce(signal, axis=1) > FLAT_MV)
    if flat.all():
        raise InputError("every lead is flat, so there is nothing to classify.")
    signal[flat] = np.nan
    return signal


def fill_limb_leads(signal: Signal) -> None:
    """Derive the missing limb leads in place, wherever any two are known, as on a printed ECG."""
    limbs = signal[:6]
    known = np.isfinite(limbs)
    if known.all():
        return
    patterns = (1 << np.arange(6)) @ known
    for pattern in np.unique(patterns).tolist():
        if 2 <= pattern.bit_count() < 6:
            times = np.flatnonzero(patterns == pattern)
            present = known[:, times[0]]
            limbs[np.ix_(~present, times)] = limb_weights(pattern) @ limbs[np.ix_(present, times)]


@cache
def limb_weights(pattern: int) -> Signal:
    """The missing limb leads as sums of the known ones, which are the bits of `pattern`."""
    present = (pattern >> np.arange(6) & 1).astype(bool)
    return LIMB_SUMS[~present] @ np.linalg.pinv(LIMB_SUMS[present])


def cut_windows(signal: Signal) -> list[Signal]:
    starts = window_starts(signal.shape[1], WINDOW, OVERLAP)
    return [part for start in starts if np.isfinite(part := signal[:, start : start + WINDOW]).any()]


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


def random_view(random: np.random.Generator) -> np.ndarray:
    """A random mask of known samples, shaped (12, WINDOW), as of a printed, partial or short ECG."""
    known = np.zeros((12, WINDOW), bool)
    kind = random.choice(
        ["3x4", "6x2", "lead set", "loose electrodes", "short"], p=[0.4, 0.08, 0.36, 0.08, 0.08]
    )
    if kind in ("3x4", "6x2"):
        columns = 4 if kind == "3x4" else 2
        known = (np.arange(12) * columns // 12)[:, None] == np.arange(WINDOW) * columns // WINDOW
        shown = [["II"], ["II"], ["II"], ["II", "V1", "V5"], ["II", "V1"], ["V1"], []][random.integers(7)]
        known[[LEADS.index(lead) for lead in shown]] = True
    elif kind == "lead set":
        shown = [*[["I", "II"]] * 4, *[["I", "II", "V2"]] * 2, ["I"], ["II"]][random.integers(8)]
        known[[LEADS.index(lead) for lead in shown]] = True
    elif kind == "loose electrodes":
        known[:] = random.random((12, 1)) > 0.25
    else:
        known[:, : random.integers(3 * RATE, 9 * RATE)] = True
    return known
