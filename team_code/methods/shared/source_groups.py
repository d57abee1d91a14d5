"""Recognising an ECG from an unseen hospital by the uncertainty of the source classifier.

Two sources may come from one hospital, as CPSC and CPSC-Extra do. Uncertainty between those is no sign of
an unseen hospital, so sources that the classifier cannot tell apart are first grouped together.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import torch
from torch import Tensor

from team_code.records.record import Indices
from team_code.scoring.metrics import macro_auroc

# The source classifier is overconfident on hospitals that it has not seen, so its uncertainty is scaled up.
LARGEST_SCALE = 10.0
# The scale is lowered until the mean `unseen_weight` of the known sources' records is at most this.
MOST_FALSE_ALARM = 0.05
DISTINCT_AUROC = 0.85  # Sources that the classifier separates less well than this form one group.


@dataclass(frozen=True)
class SourceGroups:
    groups: tuple[int, ...]  # each source's group number
    uncertainty_scale: float = LARGEST_SCALE  # multiplies the odds against the likeliest group

    @classmethod
    def separate(cls, sources: int) -> "SourceGroups":
        return cls(tuple(range(sources)))

    def unseen_weight(self, source_probabilities: Tensor) -> Tensor:
        """How far to treat each example as from an unseen hospital, from 0 to 1."""
        groups = torch.tensor(self.groups, device=source_probabilities.device)
        likeliest = (source_probabilities @ (groups[:, None] == groups).float()).amax(dim=1).clamp(max=1)
        uncertainty = self.uncertainty_scale * (1 - likeliest)
        return uncertainty / (uncertainty + likeliest)

    def to_json(self) -> dict[str, Any]:
        return {"groups": self.groups, "doubt": self.uncertainty_scale}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "SourceGroups":
        return cls(tuple(saved["groups"]), saved["doubt"])


def fit_source_groups(probabilities: np.ndarray, source: Indices) -> SourceGroups:
    """Fit to the source classifier's probabilities, shaped (records, sources), and the true sources."""
    groups = np.arange(probabilities.shape[1])
    for first, second in combinations(range(len(groups)), 2):
        pair = np.isin(source, (first, second))
        share = probabilities[pair, first] / (
            probabilities[pair, first] + probabilities[pair, second] + 1e-30
        )
        if pair.any() and macro_auroc((source[pair] == first)[:, None], share[:, None]) < DISTINCT_AUROC:
            groups[groups == groups[second]] = groups[first]
    for scale in LARGEST_SCALE * 0.8 ** np.arange(30):
        fitted = SourceGroups(tuple(groups.tolist()), round(float(scale), 4))
        if fitted.unseen_weight(torch.from_numpy(probabilities)).mean() <= MOST_FALSE_ALARM:
            break
    return fitted
