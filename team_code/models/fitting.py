"""From a corpus to a model: fit the method, then tune and score it on the validation records."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from team_code.errors import log
from team_code.learning.cache import Cache
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.run import Run
from team_code.methods.method import Method
from team_code.models.fine_tuning import StartingModel
from team_code.models.model import Model
from team_code.models.settings import Settings
from team_code.records.labels.diagnoses import name_of
from team_code.records.record import Indices
from team_code.scoring.metrics import score

FITTING_TIME_SHARE = 0.88
BLOCK = 32  # records


def cached_answers(model: Model, cache: Cache, records: Indices, run: Run) -> tuple[Labels, Probabilities]:
    """Labels and probabilities for cached records. At the deadline it stops, with only the first ones."""
    blocks = []
    for start in range(0, len(records), BLOCK):
        blocks.append(model.answers([cache.record(index) for index in records[start : start + BLOCK]]))
        if not run.seconds_left():
            break
    labels, probabilities = map(np.concatenate, zip(*blocks, strict=True))
    return labels, probabilities


def fit_model(
    method: Method[Any],
    corpus: Corpus,
    settings: Settings,
    run: Run,
    earlier: Model | None = None,
    start: StartingModel | None = None,
) -> Model:
    """Train a method, then calibrate, tune and score it on the validation records.

    Args:
        method: The untrained method.
        corpus: The prepared records and their split.
        settings: The method's name, its preset and the time limit, which the model records.
        run: The device, seed and deadline.
        earlier: The model that classes are being added to. Its classes come first and do not change.
        start: The model to fine-tune.

    Returns:
        The trained model, not yet saved.
    """
    if start:
        start.attach_to(method)
    examples = method.truth(corpus)[corpus.training].sum(axis=0)
    kept = slice(len(earlier.classes) if earlier else 0)
    if earlier:
        examples[kept], method.thresholds[kept] = earlier.examples, earlier.method.thresholds
    log.info("training on %d records, validating on %d", len(corpus.training), len(corpus.validation))
    if absent := [name_of(name) for name, n in zip(method.class_set.classes, examples, strict=True) if not n]:
        log.info("with no training record, these will never be predicted: %s", "; ".join(absent))
    method.fit(corpus, run.share(FITTING_TIME_SHARE))
    training = {
        "records": len(corpus.training),
        "sources": dict(sorted(Counter(corpus.sources[corpus.training].tolist()).items())),
        "seed": run.seed,
        "time_limit": settings.time_limit,
        "history": run.history,
    }
    if earlier:
        training["earlier"] = earlier.training
    if start:
        training["started_from"] = start.to_json()
    model = Model(settings.method, settings.preset, method, tuple(examples.tolist()), training)
    if not len(corpus.validation):
        return model
    _, probabilities = cached_answers(model, corpus.cache, corpus.validation, run)
    probabilities = method.calibrate(corpus, probabilities) * model.learnt()
    truth = corpus.truth[corpus.validation[: len(probabilities)]]
    method.tune(truth, probabilities)
    if earlier:
        method.thresholds[kept] = earlier.method.thresholds
    labels = model.decide(probabilities)
    if type(method).estimates is not Method.estimates:
        # This method's output files also allow for how each source labels, so score those labels.
        labels, _ = cached_answers(model, corpus.cache, corpus.validation[: len(truth)], Run())
    scores = score(truth, labels, probabilities, model.class_set).to_json()
    del scores["confusion"]
    return replace(model, validation=scores)
