"""The Challenge's metrics. Truth, labels and probabilities are all shaped (records, classes)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from team_code.records.labels.classes import SINUS_RHYTHM, ClassSet
from team_code.scoring.ranking import Floats, areas, areas_within, ratio
from team_code.scoring.rewards import rewards_for

BETA = 2
# The seven metrics of the organisers' scorer, in its order and with its headings.
METRICS = {
    "auroc": "AUROC",
    "auprc": "AUPRC",
    "accuracy": "Accuracy",
    "f_measure": "F-measure",
    "f_beta": "Fbeta-measure",
    "g_beta": "Gbeta-measure",
    "challenge_metric": "Challenge metric",
}
CLASS_FIGURES = (
    *("auroc", "auprc", "f_measure", "f_beta", "g_beta"),
    *("sensitivity", "specificity", "ppv", "npv", "accuracy"),
)


def mean_of_defined(by_class: Floats) -> Floats:
    return ratio(np.nansum(by_class, axis=0), np.isfinite(by_class).sum(axis=0))


def metrics_of(class_set: ClassSet) -> dict[str, str]:
    """The metrics that are reported for a class set, with their titles."""
    return METRICS | ({"af_f1": "F1 of N A and O"} if class_set.headline == "af_f1" else {})


class Tally:
    """Computes the metrics of one set of predictions, each when it is first asked for.

    `counts`, shaped (records, samples), says how many times each record is in each bootstrap sample, and
    every result has a last axis of samples. By default there is one sample, with every record once.

    Where `known`, shaped like `truth`, is false, a record is left out of that class. With `folds`, which
    numbers the model that predicted each record, probabilities are ranked only among those of one model.
    """

    def __init__(
        self,
        truth: ArrayLike,
        labels: ArrayLike,
        probabilities: ArrayLike,
        class_set: ClassSet,
        rewards: Floats | None = None,
        counts: Floats | None = None,
        *,
        known: ArrayLike | None = None,
        folds: ArrayLike | None = None,
    ) -> None:
        self.known = np.ones(np.shape(truth), bool) if known is None else np.asarray(known, bool)
        self.truth, self.labels = np.asarray(truth, bool) & self.known, np.asarray(labels, bool) & self.known
        self.folds = None if folds is None else np.asarray(folds)
        self.probabilities = np.asarray(probabilities)
        self.class_set = class_set
        self.rewards = rewards_for(class_set) if rewards is None else rewards
        self.counts = np.ones((len(self.truth), 1)) if counts is None else counts

    def recounted(self, counts: Floats) -> "Tally":
        """The same predictions, on other samples."""
        arrays = self.truth, self.labels, self.probabilities
        return Tally(*arrays, self.class_set, self.rewards, counts, known=self.known, folds=self.folds)

    def overall(self, metric: str) -> Floats:
        """One of METRICS, or `af_f1`, shaped (samples,)."""
        match metric:
            case "challenge_metric":
                return self._challenge_metric()
            case "accuracy":
                return ratio((self.truth == self.labels).all(axis=1) @ self.counts, self.counts.sum(axis=0))
            case "af_f1":  # The 2017 rule leaves out the last class, the noisy records.
                return mean_of_defined(self.by_class("f_measure")[:3])
        return mean_of_defined(self.by_class(metric))

    def by_class(self, figure: str) -> Floats:
        """One of CLASS_FIGURES, shaped (classes, samples); NaN where it is undefined."""
        if figure in ("auroc", "auprc"):
            return self._areas[figure == "auprc"]
        tp, fp, fn, tn = self._shared_outcomes if figure in ("f_beta", "g_beta") else self.outcomes
        match figure:
            case "f_measure":
                return ratio(2 * tp, 2 * tp + fp + fn)
            case "f_beta":
                return ratio((1 + BETA**2) * tp, (1 + BETA**2) * tp + fp + BETA**2 * fn)
            case "g_beta":
                return ratio(tp, tp + fp + BETA * fn)
            case "sensitivity":
                return ratio(tp, tp + fn)
            case "specificity":
                return ratio(tn, tn + fp)
            case "ppv":
                return ratio(tp, tp + fp)
            case "npv":
                return ratio(tn, tn + fn)
            case "accuracy":
                return ratio(tp + tn, tp + fp + fn + tn)
        raise ValueError(f"unknown metric {figure!r}")

    @cached_property
    def outcomes(self) -> list[Floats]:
        """True positives, false positives, false negatives and true negatives."""
        return self._count(self.counts)

    @cached_property
    def _shared_outcomes(self) -> list[Floats]:
        """The same counts for Fβ and Gβ, in which a record weighs 1 / its number of true classes."""
        return self._count(self.counts / np.maximum(self.truth.sum(axis=1, keepdims=True), 1))

    def _count(self, weights: Floats) -> list[Floats]:
        truth, labels = self.truth, self.labels
        kinds = (truth & labels, ~truth & labels, truth & ~labels, ~truth & ~labels & self.known)
        return [kind.astype(float).T @ weights for kind in kinds]

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        if self.folds is None:
            return areas(self.truth, self.probabilities, self.counts, self.known)
        return areas_within(self.folds, self.truth, self.probabilities, self.counts, self.known)

    @cached_property
    def credits(self) -> tuple[Floats, Floats, Floats]:
        """Each record's reward: as predicted, if predicted perfectly, and if called sinus rhythm alone."""
        truth, labels = self.truth.astype(float), self.labels.astype(float)
        on_offer, ones = truth @ self.rewards, np.ones(truth.shape[1])
        true_classes, sinus = truth @ ones, self.class_set.columns[SINUS_RHYTHM]
        return (
            np.einsum("rc,rc->r", on_offer, labels) / np.maximum((self.truth | self.labels) @ ones, 1),
            np.einsum("rc,rc->r", on_offer, truth) / np.maximum(true_classes, 1),
            on_offer[:, sinus] / (true_classes + 1 - truth[:, sinus]),
        )

    def _challenge_metric(self) -> Floats:
        if self.class_set.headline != "challenge_metric":
            return np.full(self.counts.shape[1], np.nan)
        observed, perfect, inactive = self.credits
        gain, room = (observed - inactive) @ self.counts, (perfect - inactive) @ self.counts
        return np.nan_to_num(ratio(gain, room))


@dataclass(frozen=True, eq=False)
class Scores:
    """The scores of one set of predictions. docs/scoring.md defines each metric.

    A metric that is undefined is NaN, and averages over classes skip those for which it is undefined.

    Attributes:
        auroc: The area under the ROC curve, averaged over classes.
        auprc: The area under the precision-recall curve, averaged over classes.
        accuracy: The share of records with every label right, from 0 to 1.
        f_measure: F1, averaged over classes.
        f_beta: The Challenge's Fβ, with β = 2, averaged over classes.
        g_beta: The Challenge's Gβ, with β = 2, averaged over classes.
        challenge_metric: 1 for perfect labels and 0 for always predicting sinus rhythm. It can be
            negative, and is NaN for a class set that has no reward matrix.
        headline: The value of the class set's main metric, which `class_set.headline` names.
        class_set: The classes that were scored. `class_set.classes` gives their order.
        records: The number of records.
        per_class: Arrays shaped (classes,), under the keys "auroc", "auprc", "f_measure", "f_beta",
            "g_beta", "sensitivity", "specificity", "ppv", "npv", "accuracy", "tp", "fp", "fn" and "tn".
        confusion: Shaped (classes, classes): the number of records in which the row's class is true and
            the column's class is predicted.
    """

    auroc: float
    auprc: float
    accuracy: float
    f_measure: float
    f_beta: float
    g_beta: float
    challenge_metric: float
    headline: float
    class_set: ClassSet
    records: int
    per_class: dict[str, NDArray[Any]]
    confusion: NDArray[np.int64]

    def value(self, metric: str) -> float:
        """Get a metric by its name, such as "auroc". With the class set af2017, "af_f1" is one too."""
        return self.headline if metric == self.class_set.headline else getattr(self, metric)

    def to_json(self) -> dict[str, Any]:
        """What `evaluate --json` prints, as a dict for json.dumps, with None in place of NaN."""
        return {
            **{metric: _or_null(self.value(metric)) for metric in metrics_of(self.class_set)},
            "headline": self.class_set.headline,
            "class_set": self.class_set.name,
            "records": self.records,
            "classes": list(self.class_set.classes),
            "per_class": {
                name: {figure: _or_null(values[column].item()) for figure, values in self.per_class.items()}
                for column, name in enumerate(self.class_set.classes)
            },
            "confusion": self.confusion.tolist(),
        }


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value


def score(
    truth: ArrayLike,
    labels: ArrayLike,
    probabilities: ArrayLike,
    class_set: ClassSet,
    rewards: Floats | None = None,
) -> Scores:
    """Compute every metric from arrays.

    Args:
        truth: Whether each class is true, shaped (records, classes).
        labels: Whether each class is predicted, in the same shape.
        probabilities: The predicted probabilities, in the same shape.
        class_set: The classes, in the order of the columns.
        rewards: The reward matrix, shaped (true class, predicted class). By default, the Challenge's.

    Returns:
        The overall metrics, the figures for each class and the confusion matrix.
    """
    return scores_of(Tally(truth, labels, probabilities, class_set, rewards))


def scores_of(tally: Tally) -> Scores:
    class_set = tally.class_set
    per_class: dict[str, NDArray[Any]] = {figure: tally.by_class(figure)[:, 0] for figure in CLASS_FIGURES}
    for outcome, counts in zip(("tp", "fp", "fn", "tn"), tally.outcomes, strict=True):
        per_class[outcome] = counts[:, 0].astype(np.int64)
    return Scores(
        **{metric: tally.overall(metric).item() for metric in METRICS},
        headline=tally.overall(class_set.headline).item(),
        class_set=class_set,
        records=len(tally.truth),
        per_class=per_class,
        confusion=(tally.truth.astype(float).T @ tally.labels).astype(np.int64),
    )


def headline(truth: ArrayLike, labels: ArrayLike, probabilities: ArrayLike, class_set: ClassSet) -> float:
    """Only the class set's main metric, which is quick enough for tuning thresholds. NaN if undefined."""
    return Tally(truth, labels, probabilities, class_set).overall(class_set.headline).item()


def macro_auroc(truth: ArrayLike, probabilities: ArrayLike) -> float:
    """The mean over the classes that have both positive and negative records; NaN if none has."""
    flags = np.asarray(truth, bool)
    auroc, _ = areas(flags, np.asarray(probabilities), np.ones((len(flags), 1)))
    return mean_of_defined(auroc).item()
