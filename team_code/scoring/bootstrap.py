"""Bootstrap confidence intervals, from resampling the records with replacement."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from team_code.records.labels.classes import ClassSet
from team_code.scoring.metrics import Tally
from team_code.scoring.ranking import Floats

RESAMPLES = 1000
# Resamples are scored this many at a time, which bounds the memory of a large test set.
BATCH = 100


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% percentile interval; NaN where undefined."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, resamples: Floats) -> "Estimate":
        defined = resamples[~np.isnan(resamples)]
        low, high = np.percentile(defined, [2.5, 97.5]) if len(defined) else (np.nan, np.nan)
        return cls(value, float(low), float(high))

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


def resampled(
    tally: Tally, metrics: Iterable[str], seed: int = 0, resamples: int = RESAMPLES
) -> dict[str, Floats]:
    """Each metric on every resample. The same seed draws the same records, which pairs two entries."""
    random, records = np.random.default_rng(seed), len(tally.truth)
    batches: dict[str, list[Floats]] = {metric: [] for metric in metrics}
    for done in range(0, resamples, BATCH):
        samples = min(BATCH, resamples - done)
        drawn = random.integers(records, size=(records, samples)) * samples + np.arange(samples)
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)
        batch = tally.recounted(counts)
        for metric, values in batches.items():
            values.append(batch.overall(metric))
    return {metric: np.concatenate(values) for metric, values in batches.items()}


def estimate(tally: Tally, metric: str, seed: int = 0, resamples: int = RESAMPLES) -> Estimate:
    """A metric on all the records, with its 95% interval."""
    return Estimate.of(tally.overall(metric).item(), resampled(tally, [metric], seed, resamples)[metric])


def interval(
    truth: ArrayLike,
    labels: ArrayLike,
    probabilities: ArrayLike,
    class_set: ClassSet,
    metric: str | None = None,
    seed: int = 0,
) -> tuple[float, float]:
    """Get the 95% percentile interval of a metric, from 1,000 resamples of the records.

    Args:
        truth: Whether each class is true, shaped (records, classes).
        labels: Whether each class is predicted, in the same shape.
        probabilities: The predicted probabilities, in the same shape.
        class_set: The classes, in the order of the columns.
        metric: A key of `METRICS`. By default, the class set's main metric.
        seed: Chooses the resamples.

    Returns:
        The lower and upper limits. Both are NaN if the metric is undefined in every resample.

    Raises:
        ValueError: If the metric is unknown.
    """
    found = estimate(Tally(truth, labels, probabilities, class_set), metric or class_set.headline, seed)
    return found.low, found.high
