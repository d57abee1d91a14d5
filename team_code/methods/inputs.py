"""Steps that several methods take to turn a record into arrays, and to vary them in training.

Importing this does not load torch, so that a worker that only prepares records starts quickly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from team_code.records.record import Indices, Record, Signal
from team_code.records.standard_leads import standard_leads
from team_code.signals.filters import resample
from team_code.signals.flat import without_flat_stretches

if TYPE_CHECKING:
    from torch import Tensor


MIDDLE_AGE, YEARS_A_UNIT = 60, 20  # the scale on which a network gets the age


def method_input(record: Record) -> Record:
    """A record as every method gets it: without its name, its labels and its flat stretches."""
    return without_flat_stretches(replace(record, name="", labels=()))


def leads_at(record: Record, rate: float, seconds: float = math.inf) -> Signal:
    """The first `seconds` of the 12 leads at this rate, with zero for whatever is missing."""
    signal = standard_leads(record)[:, : math.ceil(min(seconds + 1, record.seconds + 1) * record.rate)]
    return np.nan_to_num(resample(signal, record.rate, rate))


def cut_or_pad(signal: Signal, samples: int, fill: float = 0.0) -> Signal:
    fitted = np.full((*signal.shape[:-1], samples), fill, np.float32)
    fitted[..., : signal.shape[-1]] = signal[..., :samples]
    return fitted


def first_ten_seconds(record: Record, rate: int) -> np.ndarray:
    """Make one example from the start of a record.

    Args:
        record: The ECG, at any rate and with any leads.
        rate: The sampling rate to resample to, in Hz.

    Returns:
        The 12 standard leads in mV, as float16, shaped (1, 12, 10 * rate). Missing leads and samples
        are zero, and so is the padding of a record under 10 s.

    Raises:
        InputError: If no standard lead has any samples.
    """
    return cut_or_pad(leads_at(record, rate, 10), 10 * rate)[None].astype(np.float16)


def window_starts(length: int, samples: int, overlap: int = 0) -> Indices:
    """The starts of the fewest evenly spaced windows that cover a signal, give or take 2% of a window."""
    if length <= samples:
        return np.zeros(1, np.intp)
    count = 1 + max(math.ceil((length - samples) / (samples - overlap) - 0.02), 0)
    return np.linspace(0, length - samples, count).astype(np.intp)


def windows(signal: Signal, samples: int) -> Signal:
    """Windows over all of the signal, along a new first axis. A short signal is padded with zeros."""
    starts = window_starts(signal.shape[-1], samples)
    return np.stack([cut_or_pad(signal[..., start:], samples) for start in starts])


def spread(count: int, most: int) -> Indices:
    """The positions of at most `most` of `count` items, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)


def age_and_sex(record: Record) -> Signal:
    """Four inputs for a network: the scaled age, and flags for a known age, female and male."""
    age = 0.0 if record.age is None else (min(record.age, 95) - MIDDLE_AGE) / YEARS_A_UNIT
    return np.array([age, record.age is not None, record.sex == "female", record.sex == "male"], np.float32)


def uniform(like: Tensor, shape: Sequence[int], low: float = 0.0, high: float = 1.0) -> Tensor:
    import torch

    return torch.empty(tuple(shape), device=like.device).uniform_(low, high)


def random_crop(signal: Tensor, samples: int) -> Tensor:
    """Crop every example of a batch at the same random position, which needs no copy."""
    import torch

    start = int(torch.randint(max(signal.shape[-1] - samples, 0) + 1, ()))
    return signal[..., start : start + samples]


def random_gain(signal: Tensor, most: float) -> Tensor:
    return signal * uniform(signal, (*signal.shape[:-1], 1), 1 - most, 1 + most)
