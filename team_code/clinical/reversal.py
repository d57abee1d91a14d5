"""Recognising swapped arm electrodes from the median beat, and telling them from dextrocardia.

A swap mirrors the frontal plane: lead I is inverted, while aVF and the chest leads stay as they were.
A small network scores the beat and its mirror image, and the difference is the evidence for a swap.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from team_code.features.measurements import measure_features
from team_code.features.median_beat import BEFORE
from team_code.records.leads import LIMB_LEADS
from team_code.records.record import LEADS, LIMB, Signal

PARAMETERS = Path(__file__).with_name("reversal.json")
Network = dict[str, NDArray]

SWAPPED_ORDER = [LEADS.index(lead) for lead in ("I", "III", "II", "aVL", "aVR", *LEADS[5:])]
# Each limb lead as a sum of I and aVF, given that II is aVF plus half of I.
FRONTAL = np.array([LIMB_LEADS[lead] for lead in LIMB]) @ np.array([(1, 0), (0.5, 1)])
CHEST_VIEWS = [LEADS.index(lead) for lead in ("V1", "V4", "V5", "V6")]
# Where the waves lie in the median beat, whose samples are 10 ms apart.
P_WAVE = slice(BEFORE - 27, BEFORE - 6)
QRS = slice(BEFORE - 8, BEFORE + 10)
T_WAVE = slice(BEFORE + 10, BEFORE + 38)

# The prior odds of a swap. Real swaps are rarer, but the network's likelihood ratios are too cautious.
PRIOR_LOG_ODDS = math.log(1 / 20)
LIMB_ONLY_PRIOR_LOG_ODDS = math.log(1 / 40)
# In noise and ventricular fibrillation the beats are less alike than this, and their median means nothing.
LEAST_LIKENESS = 0.7
# In dextrocardia the QRS in V5 and V6 is at most this share of that in V1 and V2.
FADED_SHARE = 0.5


@dataclass(frozen=True)
class Reversal:
    """Whether the arm electrodes of one recording were swapped.

    Attributes:
        probability: Of a swap, from 0 to 1.
        likely: Whether that probability is over 0.5.
        dextrocardia: Whether the limb leads look swapped and the R waves also shrink from V1 to V6. That
            points to the heart and not to the electrodes, so `likely` is then False and `probability` 0.
    """

    probability: float = 0.0
    likely: bool = False
    dextrocardia: bool = False


def arms_reversed(signal: Signal, rate: float) -> Reversal:
    """Judge a signal in mV, shaped (12, samples) in the order of `LEADS`, with NaN where it is missing.

    Without a repeating beat in two limb leads, the probability is 0.
    """
    if np.isfinite(signal[:6]).any(axis=1).sum() < 2:
        return Reversal()
    features, beat = measure_features(signal, rate)
    if features["usual_likeness"] < LEAST_LIKENESS:
        return Reversal()
    return judge_beat(beat)


def unswap_arms(signal: Signal) -> Signal:
    """A copy with I inverted, II exchanged with III, and aVR with aVL. This undoes a swap, or makes one."""
    swapped = signal[SWAPPED_ORDER]
    swapped[0] *= -1
    return swapped


def judge_beat(beat: Signal) -> Reversal:
    """Judge a median beat from `measure_features`."""
    views = views_of(beat)
    if views is None:
        return Reversal()
    evidence, limb_evidence = swap_evidence(np.stack([views, without_chest(views)]), _shipped_network())
    if limb_evidence + PRIOR_LOG_ODDS > 0 and _r_waves_fade(beat):
        return Reversal(dextrocardia=True)
    has_left_chest = views[-2:].any()
    log_odds = evidence + (PRIOR_LOG_ODDS if has_left_chest else LIMB_ONLY_PRIOR_LOG_ODDS)
    return Reversal(0.5 + 0.5 * math.tanh(log_odds / 2), bool(log_odds > 0))


def views_of(beat: Signal) -> Signal | None:
    """I, aVF and `CHEST_VIEWS` of a median beat, zero where unknown. None without two limb leads."""
    known = np.isfinite(beat[:, QRS].sum(axis=1))
    if known[:6].sum() < 2:
        return None
    filled = np.nan_to_num(beat) * known[:, None]
    # Least squares uses whichever limb leads there are, and averages out a page's tracing errors.
    frontal = np.linalg.pinv(FRONTAL * known[:6, None]) @ filled[:6]
    return np.vstack([frontal, filled[CHEST_VIEWS]]).astype(np.float32)


def without_chest(views: Signal) -> Signal:
    limbs = views.copy()
    limbs[..., 2:, :] = 0
    return limbs


def mirrored(views: Signal) -> Signal:
    mirror = views.copy()
    mirror[..., 0, :] *= -1
    return mirror


def swap_evidence(views: Signal, network: Network) -> NDArray:
    """The log likelihood ratio of a swap, for beats shaped (beats, views, samples)."""
    inputs = features_of(np.concatenate([views, mirrored(views)]))
    scores = np.maximum(inputs @ network["hidden"] + network["bias"], 0) @ network["output"]
    return (scores[: len(views)] - scores[len(views) :]) / 2


def features_of(views: Signal) -> Signal:
    """The coarse shape of each wave, and how far lead I agrees with the other views during it."""
    p_wave, qrs, t_wave = views[..., P_WAVE], views[..., QRS], views[..., T_WAVE]
    # The P wave is measured from a chord, because it often rides on the end of the last T wave.
    p_wave = p_wave - np.linspace(p_wave[..., 0], p_wave[..., -1], p_wave.shape[-1], axis=-1)
    # Each plane has its own scale, so that a recorder's gain and the patient's build matter little.
    size = np.abs(qrs).max(axis=2, keepdims=True) + 0.1
    size[:, :2] = size[:, :2].max(axis=1, keepdims=True)
    outline = [0, 1, 2, 5]  # V4 and V5 add little to the outline of V6.
    parts = [
        np.tanh(_averaged(p_wave[:, :2], 3) / 0.08),
        2 * _averaged((qrs / size)[:, outline], 2),
        np.tanh(_averaged(t_wave[:, outline], 7) / 0.2),
        np.log(size[:, outline]) / 2,
        _agreement(p_wave, 0.01),
        _agreement(qrs, 0.03),
        _agreement(np.diff(qrs), 0.02),
        _agreement(t_wave - t_wave.mean(axis=2, keepdims=True), 0.02),
    ]
    return np.hstack([part.reshape(len(views), -1) for part in parts]).astype(np.float32)


def _averaged(waves: Signal, samples: int) -> Signal:
    return waves.reshape(*waves.shape[:-1], -1, samples).mean(axis=-1)


def _agreement(waves: Signal, noise_mv: float) -> Signal:
    """The correlation of lead I with each other view, shrunk towards 0 for waves as small as the noise."""
    size = np.sqrt((waves**2).mean(axis=2) + noise_mv**2)
    return (waves[:, :1] * waves[:, 1:]).mean(axis=2) / (size[:, :1] * size[:, 1:])


def _r_waves_fade(beat: Signal) -> bool:
    """Whether the QRS shrinks from V1 to V6 and never turns upright, as when the heart lies on the right."""
    qrs = beat[6:, QRS]
    r, s = qrs.max(axis=1), -qrs.min(axis=1)
    swing = r + s
    shrinks = swing[4:].max() < FADED_SHARE * swing[:2].max() and swing[5] < swing[3] < swing[:2].max()
    return bool(shrinks and (r[3:] < s[3:]).all() and r[3:].max() < r[:2].max())


@cache
def _shipped_network() -> Network:
    return {name: np.array(values) for name, values in json.loads(PARAMETERS.read_text("utf-8")).items()}
