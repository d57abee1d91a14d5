"""Augmentation that imitates other hospitals and devices, and ECGs with missing leads.

Time is never stretched and gain moves little, since rates, intervals and voltages define diagnoses.
"""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor

from team_code.methods.inputs import random_gain, uniform
from team_code.methods.shared.windows import RATE, WINDOW, random_view
from team_code.records.record import LIMB

UNKNOWN_PATIENT_SHARE = 0.15  # Age and sex are often unknown, as on a photo.
MOST_GAIN = 0.08  # for a record, and again for each lead
MOST_LEAD_GAIN = 0.05
MOST_WANDER_MV = 0.12
MOST_NOISE_MV = 0.025
OTHER_DEVICE_SHARE = 0.35  # of a batch
LEAD_MIXING = 0.03  # the standard deviation of the weights that mix other leads into a chest lead
PARTIAL_SHARE = 0.15  # of a batch
VIEWS = 256


def augmented(signal: Tensor, rate: float) -> Tensor:
    """Vary a batch shaped (examples, 12, samples). What is missing, and so zero, stays missing."""
    varied = lead_mixtures(signal, LEAD_MIXING, len(LIMB)) @ signal
    return some_like_another_device(varied, OTHER_DEVICE_SHARE, rate).masked_fill_(signal == 0, 0)


def some_like_another_device(signal: Tensor, share: float, rate: float = RATE) -> Tensor:
    """Apply `like_another_device` to a random share of the examples, in place."""
    if count := round(len(signal) * share):
        chosen = torch.randperm(len(signal))[:count]
        signal[chosen] = like_another_device(signal[chosen], rate)
    return signal


def like_another_device(signal: Tensor, rate: float = RATE) -> Tensor:
    """Vary the gain, bandwidth, baseline and noise of a signal shaped (examples, leads, samples)."""
    examples, leads, samples = signal.shape
    each, each_lead = (examples, 1, 1), (examples, leads, 1)

    def sometimes(most: float) -> Tensor:
        return uniform(signal, each, -most, most).clamp(min=0)

    signal = random_gain(signal, MOST_GAIN) * uniform(signal, each, 1 - MOST_GAIN, 1 + MOST_GAIN)
    # Bandwidth: a little smoother, or a little sharper.
    curvature = signal.roll(1, -1) + signal.roll(-1, -1) - 2 * signal
    signal = signal + curvature * uniform(signal, each, -0.06, 0.12)
    seconds = torch.arange(samples, device=signal.device) / rate
    wander = torch.sin(2 * math.pi * (uniform(signal, each, 0.1, 0.7) * seconds + uniform(signal, each)))
    signal = signal + wander * (sometimes(MOST_WANDER_MV) * uniform(signal, each_lead, -1, 1))
    return signal + torch.randn_like(signal) * sometimes(MOST_NOISE_MV)


def lead_mixtures(like: Tensor, mixing: float, limb_leads: int = 2) -> Tensor:
    """A matrix for each example that changes its leads' gains a little, and moves its chest electrodes.

    The limb leads, which come first, stay unmixed, since they set the axis.
    """
    examples, leads = like.shape[:2]
    chest = (torch.arange(leads, device=like.device) >= limb_leads)[:, None]
    gains = uniform(like, (examples, leads), 1 - MOST_LEAD_GAIN, 1 + MOST_LEAD_GAIN)
    return gains.diag_embed() + mixing * chest * torch.randn(examples, leads, leads, device=like.device)


def partly_unknown(patient: Tensor) -> Tensor:
    """Withhold the age and the sex of some examples. `patient` holds rows of `age_and_sex`."""
    given = uniform(patient, (len(patient), 2)) > UNKNOWN_PATIENT_SHARE
    return patient * given.repeat_interleave(2, dim=1)


def with_missing_leads(signal: Tensor, whole_leads: bool = False) -> Tensor:
    """Set parts of some examples to zero, as `random_view` hides them or, if asked, only whole leads."""
    count = math.ceil(len(signal) * PARTIAL_SHARE)
    views = view_masks(1 if whole_leads else signal.shape[-1], signal.device)
    return torch.cat([signal[:count] * views[torch.randint(VIEWS, (count,))], signal[count:]])


@cache
def view_masks(samples: int, device: torch.device) -> Tensor:
    """Masks of the known samples, shaped (VIEWS, 12, samples). They are drawn once, since that is slow."""
    random = np.random.default_rng(0)
    known = np.stack([random_view(random) for _ in range(VIEWS)])
    limbs = known[:, : len(LIMB)]
    limbs |= limbs.sum(axis=1, keepdims=True) >= 2  # Any two limb leads give the others.
    masks = torch.from_numpy(known).to(device)
    return (
        masks[..., torch.arange(samples) * WINDOW // samples] if samples > 1 else masks.any(2, keepdim=True)
    )
