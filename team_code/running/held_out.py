"""A trained model's predictions for a folder of labelled records."""

from collections.abc import Sequence

import numpy as np

from team_code.errors import InputError, log
from team_code.models.model import Model
from team_code.models.predictions import Predictions
from team_code.progress import progress
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.batches import in_batches, preparer_of
from team_code.running.preparing import prepare_entries


def predictions_for(
    model: Model, entries: Sequence[Entry], labels: Sequence[tuple[str, ...]], read_options: ReadOptions
) -> Predictions:
    """A record that the model cannot use is left out, with a warning."""
    preparer, rows, estimates = preparer_of(model), [], []
    batches, labels_of = in_batches(preparer, entries), dict(zip(entries, labels, strict=True))
    with progress(f"classifying with {model.method_name}") as show:
        for done, batch in enumerate(batches, 1):
            usable = []
            results = prepare_entries(preparer, batch, read_options, with_fingerprints=True)
            for entry, prepared in zip(batch, results, strict=True):
                if prepared.error:
                    log.warning("skipped %s", prepared.error)
                    continue
                usable.append(prepared.arrays)
                own, classes = labels_of[entry], model.class_set
                rows.append(
                    (
                        entry.key,
                        entry.source,
                        prepared.fingerprint,
                        classes.encode(own),
                        classes.known(own, entry.unknown),
                    )
                )
            estimates.append(model.estimates(usable))
            show(done / len(batches))
    if not rows:
        raise InputError(f"{model.method_name} can use none of the records. `twelvelead check` says why.")
    names, sources, fingerprints, truth, known = map(np.array, zip(*rows, strict=True))
    findings, coded = map(np.concatenate, zip(*estimates, strict=True))
    return Predictions(names, sources, fingerprints, truth, findings, model.decide(coded), coded, known)
