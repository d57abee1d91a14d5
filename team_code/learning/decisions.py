"""From probabilities to labels."""

import numpy as np
from numpy.typing import NDArray

from team_code.records.labels.classes import NAMED_SETS, ClassSet
from team_code.records.labels.findings import CLINICAL
from team_code.scoring.metrics import Tally, headline
from team_code.scoring.rewards import rewards_for

Labels = NDArray[np.bool_]
Probabilities = NDArray[np.floating]

CANDIDATES = [percent / 100 for percent in (*range(2, 30, 2), *range(30, 91, 5))]
FEWEST_TO_TUNE = 15  # positives in validation; with fewer, a class's own threshold only fits noise


def apply_thresholds(probabilities: Probabilities, thresholds: Probabilities, exclusive: bool) -> Labels:
    """Every class at or over its threshold or, with one label per record, the one furthest over."""
    if exclusive:
        return top_class(probabilities / thresholds)
    return probabilities >= thresholds


def top_class(scores: Probabilities) -> Labels:
    return np.eye(scores.shape[1], dtype=bool)[scores.argmax(axis=1)]


def tune_thresholds(truth: Labels, probabilities: Probabilities, class_set: ClassSet) -> Probabilities:
    """Maximise the class set's main metric: first with one threshold for all classes, then one for each."""

    def merit(thresholds: Probabilities) -> float:
        labels = apply_thresholds(probabilities, thresholds, class_set.exclusive)
        if class_set.headline != "auroc":
            return float(np.nan_to_num(headline(truth, labels, probabilities, class_set)))
        # AUROC does not depend on thresholds, so maximise the mean F1 instead.
        return float(np.mean(2 * (truth & labels).sum(0) / (truth.sum(0) + labels.sum(0)).clip(1)))

    thresholds = np.full(truth.shape[1], 0.5)
    best = merit(thresholds)
    for columns in [slice(None), *np.flatnonzero(truth.sum(axis=0) >= FEWEST_TO_TUNE)]:
        for candidate in CANDIDATES:
            trial = thresholds.copy()
            trial[columns] = candidate
            if (value := merit(trial)) > best:
                best, thresholds = value, trial
    return thresholds


def with_best_reward(labels: Labels, probabilities: Probabilities, class_set: ClassSet) -> Labels:
    """These labels, with those of the Challenge's classes chosen again, for their expected reward."""
    scored = NAMED_SETS["challenge2020"] if class_set.name == CLINICAL else class_set
    if scored.headline == "challenge_metric":
        count = len(scored.classes)
        labels[:, :count] = best_expected_reward(probabilities[:, :count], rewards_for(scored))
    return labels


def quick_scores(
    truth: Labels, probabilities: Probabilities, class_set: ClassSet, known: Labels
) -> dict[str, float]:
    """The scores that need no tuned thresholds: AUROC, and the Challenge metric by expected reward."""
    labels, metrics = np.zeros_like(truth), ["auroc"]
    if class_set.headline == "challenge_metric":
        labels, metrics = (
            best_expected_reward(probabilities, rewards_for(class_set)),
            [*metrics, "challenge_metric"],
        )
    tally = Tally(truth, labels, probabilities, class_set, known=known)
    return {metric: tally.overall(metric).item() for metric in metrics}


def best_expected_reward(probabilities: Probabilities, rewards: Probabilities) -> Labels:
    """For each record, the label set with the highest expected Challenge reward.

    The Challenge divides a record's reward by n, the number of classes that are true or predicted. Since
    1/n is the integral of t^(n-1) over [0, 1], the expectation factorises if the classes are independent,
    and Gauss-Legendre quadrature evaluates it. The search is greedy: it adds one class at a time for as
    long as the expectation grows.
    """
    nodes, weights = np.polynomial.legendre.leggauss(6)
    nodes, weights = (nodes + 1) / 2, weights / 2
    labels = np.zeros(probabilities.shape, bool)
    best = np.zeros(len(labels))
    growing = np.arange(len(labels))
    while len(growing):
        chance, chosen = probabilities[growing].astype(float), labels[growing]
        # E[t^(1 if true)] for each class left out of the set; (records, nodes, classes).
        absent = 1 - chance[:, None] * (1 - nodes[:, None])
        factors = np.where(chosen[:, None], nodes[:, None], absent)
        as_true = chance[:, None] * nodes[:, None] / factors
        earned = as_true @ rewards
        so_far = (earned * chosen[:, None]).sum(axis=2, keepdims=True)
        own_row = chosen @ rewards.T + np.diag(rewards)
        total = so_far + earned + (chance[:, None] - as_true) * own_row[:, None]
        expected = np.einsum("n,rnc->rc", weights, factors.prod(axis=2, keepdims=True) / absent * total)
        expected[chosen | (chance <= 0)] = -np.inf
        gains = expected.max(axis=1) > best[growing]
        growing, expected = growing[gains], expected[gains]
        labels[growing, expected.argmax(axis=1)] = True
        best[growing] = expected.max(axis=1)
    return labels
