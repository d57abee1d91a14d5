"""Intervals for the mean score of several seeds, which allow both for the records and for the seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from team_code.scoring.bootstrap import Estimate
from team_code.scoring.ranking import Floats


class SeedNoise(NamedTuple):
    """How much a score varies between the seeds of one setting. With no `freedom`, that is unknown."""

    variance: float = 0.0
    freedom: int = 0  # degrees of freedom

    @classmethod
    def pooled(cls, groups: Sequence[Sequence[float]]) -> "SeedNoise":
        """From the scores of each setting's seeds. One variance serves all, since there are few seeds."""
        groups = [scores for scores in groups if len(scores) > 1 and np.isfinite(scores).all()]
        freedom = sum(len(scores) - 1 for scores in groups)
        squares = sum(len(scores) * float(np.var(scores)) for scores in groups)
        return cls(squares / freedom, freedom) if freedom else cls()

    def estimate(self, value: float, resamples: Floats, *seeds: int) -> Estimate:
        """A 95% interval for a mean over this many seeds or, with two counts, for a difference of means.

        `resamples` are its values on resamples of the records. Their variance and the seeds' are added, with
        Satterthwaite's degrees of freedom.
        """
        from scipy.special import stdtrit

        by_records, by_seeds = (
            Estimate.of(value, resamples),
            self.variance * sum(1 / count for count in seeds),
        )
        if not by_seeds or math.isnan(by_records.low):
            return by_records
        variance = float(np.nanvar(resamples)) + by_seeds
        margin = stdtrit(self.freedom * (variance / by_seeds) ** 2, 0.975) * math.sqrt(variance)
        return Estimate(value, value - margin, value + margin)
