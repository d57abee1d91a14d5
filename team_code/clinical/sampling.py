"""The one sampling rate of the clinical measurements, and small tools for signals at that rate."""

import numpy as np
from numpy.typing import NDArray

from team_code.clinical.mains import without_hum
from team_code.features.measurements import LARGEST_MV
from team_code.records.record import Indices, Signal
from team_code.signals.envelope import RATE as COARSE_RATE
from team_code.signals.envelope import live_samples
from team_code.signals.filters import resample

RATE = 500
MS = 1000 / RATE  # Milliseconds per sample.

Flags = NDArray[np.bool_]
Times = NDArray[np.floating]


def at_working_rate(signal: Signal, rate: float) -> Signal:
    """A copy at RATE, without hum, and missing wherever a lead is absurdly large or is stuck at one value."""
    signal = np.where(np.abs(signal) < LARGEST_MV, signal, np.nan)
    fine = resample(without_hum(signal, rate), rate, RATE)
    live = live_samples(resample(signal, rate, COARSE_RATE))
    if not live.all():
        fine[~live.take(np.arange(fine.shape[1]) * COARSE_RATE // RATE, axis=1, mode="clip")] = np.nan
    return fine


def samples(ms: float) -> int:
    return round(ms / MS)


def windows(signal: Signal, centres: Indices, before: int, after: int) -> Signal:
    """A window around each centre, shaped (centres, leads, before + after), with NaN beyond the ends."""
    cut = np.full((len(centres), len(signal), before + after), np.nan, np.float32)
    for window, centre in zip(cut, centres.tolist(), strict=True):
        first = max(centre - before, 0)
        part = signal[:, first : max(centre + after, 0)]
        window[:, first - centre + before :][:, : part.shape[1]] = part
    return cut


def smooth(waves: NDArray, ms: float) -> NDArray:
    """The moving average over `ms` along the last axis. The ends are held level."""
    width, length = max(samples(ms), 1), waves.shape[-1]
    padded = waves.take(np.arange(-(width // 2), length + (width - 1) // 2), axis=-1, mode="clip")
    total = padded[..., :length].copy()
    for start in range(1, width):
        total += padded[..., start : start + length]
    return total / width


def slope(waves: NDArray, ms: float) -> NDArray:
    """The change per second, taken over `ms` around each sample."""
    half, times = samples(ms / 2), np.arange(waves.shape[-1])
    change = waves.take(times + half, axis=-1, mode="clip") - waves.take(times - half, axis=-1, mode="clip")
    return change * (RATE / (2 * half))
