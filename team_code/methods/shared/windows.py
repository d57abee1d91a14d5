"""A record as windows of one rate, length and bandwidth. Importing this does not load torch."""

import math
from functools import cache

import numpy as np

from team_code.errors import InputError
from team_code.methods.inputs import cut_or_pad, window_starts
from team_code.records.leads import LIMB_LEADS
from team_code.records.record import LEADS, LIMB, Record, Signal
from team_code.records.standard_leads import standard_leads
from team_code.signals.filters import band_limit, resample

RATE = 100  # Hz, unless a method has its own
WINDOW = 10 * RATE
# Resamplers differ near the Nyquist frequency. Staying well below it hides a record's original rate.
BAND_HZ = (0.3, 38.0)
FLAT_MV = 0.005
# Each limb lead as a sum of I and II.
LIMB_SUMS = np.array([LIMB_LEADS[lead] for lead in LIMB], np.float32)


def signal_windows(
    record: Record, rate: int, seconds: float, *, whole: bool, band_pass: bool, derive_leads: bool
) -> np.ndarray:
    """The 12 leads in mV, as float16, shaped (windows, 12, samples), with zero for whatever is missing.

    Args:
        record: The ECG, at any rate and with any leads.
        rate: The sampling rate to resample to, in Hz.
        seconds: The length of a window.
        whole: Whether to cover the whole record. Otherwise there is one window, from its start.
        band_pass: Whether to filter to `BAND_HZ`.
        derive_leads: Whether a flat lead counts as missing, and missing limb leads are derived.
    """
    signal = clean_leads(record, rate, math.inf if whole else seconds, band_pass, derive_leads)
    samples = round(seconds * rate)
    windows = (cut_windows(signal, samples) if whole else []) or [signal]
    return np.stack([cut_or_pad(np.nan_to_num(window), samples) for window in windows]).astype(np.float16)


def clean_leads(record: Record, rate: int, seconds: float, band_pass: bool, derive_leads: bool) -> Signal:
    """At least the first `seconds` of the 12 leads, with NaN where they are missing."""
    start = standard_leads(record)[:, : math.ceil(min(seconds + 1, record.seconds + 1) * record.rate)]
    signal = resample(start, record.rate, rate)
    if derive_leads:
        signal = without_flat_leads(signal)
    if band_pass:
        low, high = BAND_HZ
        signal = band_limit(signal, rate, low, high if 2 * high < rate else None)
    if derive_leads:
        fill_limb_leads(signal)
    return signal


def at_rate(record: Record) -> Signal:
    """The 12 leads at `RATE`, with NaN for a flat one."""
    return without_flat_leads(resample(standard_leads(record), record.rate, RATE))


def without_flat_leads(signal: Signal) -> Signal:
    """A flat lead is taken for a loose electrode, and becomes NaN, in place."""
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


def cut_windows(signal: Signal, samples: int = WINDOW) -> list[Signal]:
    """They overlap by a fifth, so that a premature beat and its pause lie whole in some window."""
    starts = window_starts(signal.shape[1], samples, samples // 5)
    return [part for start in starts if np.isfinite(part := signal[:, start : start + samples]).any()]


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
