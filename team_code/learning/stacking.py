"""Stacking: a weighted sum of several models' log odds, with an offset for each class.

The weights cannot be negative, and need not add up to 1, so they calibrate as well. A plain average of
probabilities fails where one model is weak or calibrated differently.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from team_code.learning.calibration import PENALTY, log_odds
from team_code.learning.decisions import Labels, Probabilities

SMALLEST = 1e-5  # A model that rules a class out must not outvote all the others.
# An L2 penalty on the weights, towards equal ones. It is slight, so it matters only for alike models.
WEIGHT_PENALTY = 1.0
FOLDS = 5
LEAST_WEIGHT = 0.03  # A member with a smaller share of the weights is not worth its time.


@dataclass(frozen=True)
class Stack:
    """Probabilities are shaped (models, records, classes), and `learnt` is shaped (models, classes)."""

    weights: Probabilities
    offsets: Probabilities

    def estimates(
        self, findings: Probabilities, coded: Probabilities, learnt: Labels
    ) -> tuple[Probabilities, Probabilities]:
        """Join the models' `Method.estimates`. The weights are fitted to `coded`, which labels show."""
        joined = sigmoid(np.tensordot(self.weights, inputs(coded, learnt), 1) + self.offsets) * coded.any(
            axis=0
        )
        # A finding may be there and yet not be labelled. Only a model with the label mask knows of those.
        uncoded = findings - coded
        voices = self.weights[:, None, None] * uncoded.any(axis=2, keepdims=True)
        return (joined + (voices * uncoded).sum(axis=0) / voices.sum(axis=0).clip(1e-12)).clip(0, 1), joined

    def to_json(self) -> dict[str, Any]:
        return {"weights": self.weights.tolist(), "offsets": self.offsets.tolist()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        return cls(np.array(saved["weights"], float), np.array(saved["offsets"], float))


def sigmoid(logits: Probabilities) -> Probabilities:
    return (1 + np.tanh(logits / 2)) / 2


def inputs(probabilities: Probabilities, learnt: Labels) -> Probabilities:
    """Log odds. For a class that a model never learnt, the mean of those that did stands in."""
    odds, knows = log_odds(probabilities.clip(SMALLEST, 1 - SMALLEST)), learnt[:, None]
    return np.where(knows, odds, (odds * knows).sum(axis=0) / knows.sum(axis=0).clip(1))


def fit_stack(truth: Labels, coded: Probabilities, learnt: Labels, known: Labels) -> Stack:
    """Minimise the log loss, over what is known of the classes that some model has learnt."""
    from scipy.optimize import minimize

    odds, counted, models = inputs(coded, learnt), known & learnt.any(axis=0), len(coded)
    start = np.r_[np.full(models, 1 / models), np.zeros(truth.shape[1])]
    penalties = np.r_[np.full(models, WEIGHT_PENALTY), np.full(truth.shape[1], PENALTY)]

    def cost(values: Probabilities) -> tuple[float, Probabilities]:
        logits = np.tensordot(values[:models], odds, 1) + values[models:]
        errors = (sigmoid(logits) - truth) * counted
        loss = ((np.logaddexp(0, logits) - truth * logits) * counted).sum()
        gradient = np.r_[np.tensordot(odds, errors, 2), errors.sum(axis=0)]
        return loss + penalties @ np.square(values - start) / 2, gradient + penalties * (values - start)

    best = minimize(cost, start, jac=True, bounds=[(0, 3)] * models + [(-5, 5)] * truth.shape[1]).x
    return Stack(best[:models], best[models:])


def log_losses(truth: Labels, probabilities: Probabilities) -> Probabilities:
    """Each record's log loss, summed over the classes."""
    inside = probabilities.clip(SMALLEST, 1 - SMALLEST)
    return -np.log(np.where(truth, inside, 1 - inside)).sum(axis=1)


def useful_members(truth: Labels, coded: Probabilities, learnt: Labels, known: Labels) -> list[int]:
    """Those that get some weight. If together they do not beat the best by more than noise, only that one."""

    def losses(chosen: list[int]) -> Probabilities:
        return log_losses(
            truth, out_of_fold(truth, coded[chosen], coded[chosen], learnt[chosen], known)[1] * known
        )

    weights = fit_stack(truth, coded, learnt, known).weights
    kept = np.flatnonzero(weights >= LEAST_WEIGHT * weights.sum()).tolist()
    # A member that stays alone answers as it does by itself, so that is how it is judged.
    best = int(np.argmin([log_losses(truth, each * known).sum() for each in coded]))
    # It is also judged recalibrated, or a useless member would get the credit for the offsets.
    gains = min(log_losses(truth, coded[best] * known), losses([best]), key=np.sum) - losses(kept)
    return kept if len(kept) > 1 and gains.mean() > gains.std() / np.sqrt(len(gains)) else [best]


def out_of_fold(
    truth: Labels, findings: Probabilities, coded: Probabilities, learnt: Labels, known: Labels
) -> tuple[Probabilities, Probabilities]:
    """`Stack.estimates` for each record, by a stack that was fitted without it."""
    results, folds = np.zeros((2, *truth.shape)), np.arange(len(truth)) % FOLDS
    for held in (folds == fold for fold in np.unique(folds)):
        stack = fit_stack(truth[~held], coded[:, ~held], learnt, known[~held])
        results[:, held] = stack.estimates(findings[:, held], coded[:, held], learnt)
    return results[0], results[1]
