"""Fit the network that notices swapped arm electrodes: python -m team_code.tools.fit_reversal DATA"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from team_code.clinical.reversal import PARAMETERS, Network, features_of, mirrored, views_of, without_chest
from team_code.features.measurements import measure_features
from team_code.files import write_text
from team_code.records.folders import Entry, find_records
from team_code.records.record import Signal
from team_code.tools.fit_quality import as_printed

HIDDEN_UNITS = 32
EPOCHS = 20
PENALTY = 0.02
HELD_OUT_STEP = 3  # Every third record is left out, so that false alarms can be counted on it.
PRINTED_STEP = 5  # Every fifth of the others is cut to a printed page's layout.


def training_views(entries: list[Entry]) -> Signal:
    """The median beats of the records, whose electrodes are taken to be in their right places."""
    views = []
    for number, entry in enumerate(entries):
        record = entry.read()
        signal = record.select() if number % PRINTED_STEP else as_printed(record.select())
        views.append(views_of(measure_features(signal, record.rate)[1]))
    return np.stack([each for each in views if each is not None])


def fit_network(views: Signal) -> Network:
    """Learn to tell beats, shaped (beats, views, samples), from their mirror images."""
    # Chest leads can be absent, or left out as faulty, so the network also learns without all or some.
    patchy = views[1::4].copy()
    patchy[:, 2:] *= np.random.default_rng(0).random(patchy[:, 2:, :1].shape) < 0.5
    views = np.concatenate([views, without_chest(views[::2]), patchy])
    inputs = np.vstack([features_of(views), features_of(mirrored(views))])
    swapped = np.arange(len(inputs)) >= len(views)
    learner = MLPClassifier(
        (HIDDEN_UNITS,),
        alpha=PENALTY,
        batch_size=256,
        learning_rate_init=2e-3,
        max_iter=EPOCHS,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        learner.fit(inputs, swapped)
    return {"hidden": learner.coefs_[0], "bias": learner.intercepts_[0], "output": learner.coefs_[1][:, 0]}


def write_network(network: Network, path: Path) -> None:
    # Adding zero turns -0.0 into 0.0.
    fitted = {name: (values.astype(float).round(3) + 0).tolist() for name, values in network.items()}
    write_text(path, json.dumps(fitted, separators=(",", ":")) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="12-lead records, which need no labels")
    parser.add_argument("--output", type=Path, default=PARAMETERS)
    options = parser.parse_args()
    entries = [entry for number, entry in enumerate(find_records(options.data)) if number % HELD_OUT_STEP]
    write_network(fit_network(training_views(entries)), options.output)


if __name__ == "__main__":
    main()
