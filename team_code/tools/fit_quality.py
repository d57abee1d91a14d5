"""Fit the signal quality model: python -m team_code.tools.fit_quality GRADED CLINICAL HANDHELD"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from team_code.clinical.quality import (
    FAULTS,
    INPUTS,
    PARAMETERS,
    UNUSABLE_RISK,
    fault_hazards,
    inputs_of,
    risk_of,
)
from team_code.clinical.quality_indices import quality_indices
from team_code.files import write_text
from team_code.records.folders import find_records
from team_code.records.record import LEADS, Signal

PENALTY = 0.05
# Graders disagree, so the fit assumes that this fraction of the labels is wrong.
LABEL_NOISE = 0.01
# Only every Nth clinical record, and every Nth readable single lead, is used.
CLINICAL_STEP, HANDHELD_STEP = 15, 8
CLINICAL_WEIGHT, HANDHELD_WEIGHT = 0.5, 0.3
FAST_STEP = 5
HANDHELD_SECONDS = 30
FOLDS = 5


@dataclass(frozen=True)
class Example:
    inputs: NDArray
    unacceptable: bool
    weight: float = 1.0


def example_of(signal: Signal, rate: float, unacceptable: bool, weight: float = 1.0) -> Example:
    return Example(inputs_of(quality_indices(signal, rate)), unacceptable, weight)


def graded_examples(folder: Path) -> list[Example]:
    """Twelve leads labelled acceptable or unacceptable, as in the 2011 Challenge."""
    records = (entry.read() for entry in find_records(folder))
    return [example_of(each.select(), each.rate, "unacceptable" in each.labels) for each in records]


def clinical_examples(folder: Path) -> list[Example]:
    """Records that were good enough to diagnose from, which teach that a sick heart is not a bad signal."""
    examples = []
    for number, entry in enumerate(find_records(folder)[::CLINICAL_STEP]):
        record = entry.read()
        signal = record.select()
        one_lead = np.where(np.arange(len(LEADS))[:, None] == number % len(LEADS), signal, np.nan)
        shown = as_printed(signal) if number % 2 else signal
        # Very fast rhythms are rare, so some records are played at twice their speed.
        rate = record.rate * (2 if number % FAST_STEP == 0 else 1)
        examples += [example_of(each, rate, False, CLINICAL_WEIGHT) for each in (shown, one_lead)]
    return examples


def handheld_examples(folder: Path) -> list[Example]:
    """Single leads, labelled ~ if they are too noisy to read, as in the 2017 Challenge."""
    examples = []
    for number, entry in enumerate(find_records(folder)):
        noisy = "~" in entry.read_labels()
        if noisy or number % HANDHELD_STEP == 0:
            record = entry.read()
            lead = record.signal[:1, : round(HANDHELD_SECONDS * record.rate)]
            signal = np.pad(lead, ((0, len(LEADS) - 1), (0, 0)), constant_values=np.nan)
            examples.append(example_of(signal, record.rate, noisy, HANDHELD_WEIGHT))
    return examples


def as_printed(signal: Signal) -> Signal:
    """What a page shows: four columns of three leads, and a rhythm strip of lead II."""
    printed = 4 * np.arange(signal.shape[1]) // signal.shape[1] == np.arange(len(LEADS))[:, None] // 3
    printed[LEADS.index("II")] = True
    return np.where(printed, signal, np.nan)


def fit_weights(examples: list[Example]) -> NDArray:
    """The weights of `fault_hazards` that best explain the examples, with the signs of `FAULTS`."""
    inputs = np.stack([each.inputs for each in examples])
    bad = np.array([each.unacceptable for each in examples])
    importance = np.array([each.weight for each in examples])
    present = np.isfinite(inputs).all(axis=2)
    owners, leads = present.nonzero()[0], inputs[present]
    centre = leads.mean(axis=0)
    design = np.column_stack([leads - centre, np.ones(len(leads))])
    signs = np.array([[FAULTS[fault].get(name, 0) for fault in FAULTS] for name in INPUTS])

    def loss_and_gradient(flat: NDArray) -> tuple[float, NDArray]:
        weights = flat.reshape(-1, len(FAULTS))
        hazards = fault_hazards(design[:, :-1], weights)
        sound = (1 - 2 * LABEL_NOISE) * np.exp(-np.bincount(owners, hazards.sum(axis=1), len(bad)))
        likelihood = np.where(bad, 1 - LABEL_NOISE - sound, LABEL_NOISE + sound)
        slopes = importance * np.where(bad, -sound, sound) / likelihood
        gradient = design.T @ (slopes[owners, None] * risk_of(hazards))
        gradient[:-1] += 2 * PENALTY * weights[:-1]
        loss = PENALTY * (weights[:-1] ** 2).sum() - importance @ np.log(likelihood)
        return loss / len(bad), gradient.ravel() / len(bad)

    bounds = [{1: (0, None), 0: (0, 0), -1: (None, 0)}[sign] for sign in signs.ravel()]
    # Initialise each fault to fire on its worst 1% of leads. Otherwise one fault would explain them all.
    start = np.vstack([3 * signs, -np.quantile(design[:, :-1] @ (3 * signs), 0.99, axis=0)]).ravel()
    best = minimize(loss_and_gradient, start, jac=True, bounds=bounds + [(None, None)] * len(FAULTS))
    weights = best.x.reshape(-1, len(FAULTS))
    weights[-1] -= centre @ weights[:-1]
    return weights


def cross_validated_risks(graded: list[Example], others: list[Example]) -> NDArray:
    """The risk of each graded record, from a model that was fitted without it."""
    risks = np.empty(len(graded))
    for fold in range(FOLDS):
        weights = fit_weights(others + [each for number, each in enumerate(graded) if number % FOLDS != fold])
        hazards = fault_hazards(np.stack([each.inputs for each in graded[fold::FOLDS]]), weights)
        risks[fold::FOLDS] = risk_of(hazards.sum(axis=(1, 2)))
    return risks


def write_weights(weights: NDArray, path: Path) -> None:
    fitted = {
        fault: {name: value for name, value in zip((*INPUTS, "bias"), column, strict=True) if value}
        for fault, column in zip(FAULTS, weights.T.round(3).tolist(), strict=True)
    }
    write_text(path, json.dumps(fitted, indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graded", type=Path, help="12-lead records labelled acceptable or unacceptable")
    parser.add_argument("clinical", type=Path, help="12-lead records that were good enough to diagnose from")
    parser.add_argument("handheld", type=Path, help="single leads, the unreadable ones labelled ~")
    parser.add_argument("--output", type=Path, default=PARAMETERS)
    options = parser.parse_args()
    graded = graded_examples(options.graded)
    others = clinical_examples(options.clinical) + handheld_examples(options.handheld)
    write_weights(fit_weights(others + graded), options.output)

    refused = cross_validated_risks(graded, others) >= UNUSABLE_RISK
    bad = np.array([each.unacceptable for each in graded])
    print(f"Cross-validated: {refused[bad].sum()} of {bad.sum()} unacceptable records caught,", end=" ")
    print(f"{(~refused[~bad]).sum()} of {(~bad).sum()} acceptable ones spared.")


if __name__ == "__main__":
    main()
