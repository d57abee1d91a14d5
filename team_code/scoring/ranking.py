"""How well probabilities rank records: the ROC and precision-recall curves, and their areas."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.floating]
Counts = NDArray[np.int32]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, with NaN where the divisor is 0."""
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom != 0)


def corners(truth: Flags, probabilities: Floats, counts: Counts) -> tuple[Floats, Floats]:
    """Cumulative true and false positives of one class as the threshold falls, shaped (points, samples).

    `counts`, shaped (records, samples), says how many times each record is in each bootstrap sample.
    Between two positive records the ROC curve is a straight line, so only the ends of that line are kept.
    This changes neither AUROC nor AUPRC, and makes the bootstrap of a rare class fast.
    """
    order = np.argsort(probabilities)[::-1]
    ranked, positive = probabilities[order], truth[order]
    ties = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1]])
    rises = np.logical_or.reduceat(positive, ties)
    starts = ties[rises | np.r_[True, rises[:-1]]]
    edges = np.r_[starts, len(order)]

    def running(records: NDArray[np.intp]) -> Counts:
        sums = np.zeros((len(records) + 1, counts.shape[1]), np.int32)
        np.cumsum(counts[records], axis=0, dtype=np.int32, out=sums[1:])
        return sums

    hits = running(order[positive])[np.r_[0, np.cumsum(positive)][edges]].astype(float)
    return hits, running(order)[edges] - hits


def areas(
    truth: Flags, probabilities: Floats, counts: Floats, known: Flags | None = None
) -> tuple[Floats, Floats]:
    """The trapezoidal AUROC and the stepped AUPRC of what is `known`, each shaped (classes, samples)."""
    auroc, auprc = np.full((2, truth.shape[1], counts.shape[1]), np.nan)
    whole_counts = counts.astype(np.int32)  # Running sums of these are three times quicker than of floats.
    for column in np.flatnonzero(truth.any(axis=0)):
        rows = slice(None) if known is None or known[:, column].all() else known[:, column]
        hits, alarms = corners(truth[rows, column], probabilities[rows, column], whole_counts[rows])
        gained, positives, negatives = np.diff(hits, axis=0), hits[-1], alarms[-1]
        below = negatives - (alarms[1:] + alarms[:-1]) / 2
        precision = hits[1:] / np.maximum(hits[1:] + alarms[1:], 1)
        auroc[column] = ratio((gained * below).sum(axis=0), positives * negatives)
        auprc[column] = ratio((gained * precision).sum(axis=0), positives)
    return auroc, auprc


def areas_within(
    folds: NDArray, truth: Flags, probabilities: Floats, counts: Floats, known: Flags
) -> tuple[Floats, Floats]:
    """`areas` over folds whose probabilities are on different scales, and so must not be ranked together.

    AUROC counts the pairs of a positive and a negative from one fold. AUPRC weighs a fold by its positives.
    """
    sums, weights = np.zeros((2, 2, truth.shape[1], counts.shape[1]))
    for rows in (folds == fold for fold in np.unique(folds)):
        positives, negatives = ((side[rows] & known[rows]).T @ counts[rows] for side in (truth, ~truth))
        own = np.array([positives * negatives, positives])
        sums += own * np.nan_to_num(areas(truth[rows], probabilities[rows], counts[rows], known[rows]))
        weights += own
    auroc, auprc = ratio(sums, weights)
    return auroc, auprc
