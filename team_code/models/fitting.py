"""From a corpus to a model: fit the method, then tune and score it on the validation records."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.cache import Cache
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities
from team_code.learning.run import Run
from team_code.methods.method import Method
from team_code.methods.own.code import Code
from team_code.models.fine_tuning import StartingModel
from team_code.models.model import Model
from team_code.models.predictions import Predictions, trained_on, training_table
from team_code.models.settings import Settings
from team_code.records.labels.diagnoses import name_of
from team_code.records.record import Indices
from team_code.scoring.metrics import Tally, scores_of

FITTING_TIME_SHARE = 0.88
BLOCK = 32  # records


def cached_answers(model: Model, cache: Cache, records: Indices, run: Run) -> tuple[Labels, Probabilities]:
    """Labels and probabilities for cached records. At the deadline it stops, with only the first ones."""
    findings, coded = cached_estimates(model, cache, records, run)
    return model.decide(np.nan_to_num(coded)), findings


def cached_estimates(
    model: Model, cache: Cache, records: Indices, run: Run
) -> tuple[Probabilities, Probabilities]:
    blocks = []
    for start in range(0, len(records), BLOCK):
        blocks.append(model.estimates([cache.record(index) for index in records[start : start + BLOCK]]))
        if not run.seconds_left():
            break
    findings, coded = map(np.concatenate, zip(*blocks, strict=True))
    return findings, coded


def fit_model(
    method: Method[Any],
    corpus: Corpus,
    settings: Settings,
    run: Run,
    earlier: Model | None = None,
    start: StartingModel | None = None,
    code: Code | None = None,
) -> Model:
    """Train a method, then calibrate, tune and score it on the validation records.

    Args:
        method: The untrained method.
        corpus: The prepared records and their split.
        settings: The method's name, its preset and the time limit, which the model records.
        run: The device, seed and deadline.
        earlier: The model that classes are being added to. Its classes come first and do not change.
        start: The model to fine-tune.
        code: The user's code that the method comes from.

    Returns:
        The trained model, not yet saved.
    """
    if start:
        start.attach_to(method)
    corpus = learnable(corpus, method)
    examples = method.truth(corpus)[corpus.training].sum(axis=0)
    kept = slice(len(earlier.classes) if earlier else 0)
    if earlier:
        examples[kept], method.thresholds[kept] = earlier.examples, earlier.method.thresholds
    log.info("training on %d records, validating on %d", len(corpus.training), len(corpus.validation))
    if absent := [name_of(name) for name, n in zip(method.class_set.classes, examples, strict=True) if not n]:
        log.warning("with no training record, these will never be predicted: %s", "; ".join(absent))
    fitting = run.share(FITTING_TIME_SHARE)
    method.fit(corpus, fitting)
    if not run.history and not fitting.seconds_left():
        run.cut_short.setdefault("fitting", "fitting used all its time")
    training = {
        "records": len(corpus.training),
        "sources": dict(sorted(Counter(corpus.sources[corpus.training].tolist()).items())),
        "seed": run.seed,
        "split_seed": settings.split_seed or 0,
        "time_limit": settings.time_limit,
        "history": run.history,
    }
    if earlier:
        training["earlier"] = earlier.training
    if start:
        training["started_from"] = start.to_json()
    name = code.name if code else str(settings.method)
    tables = training_records(corpus, earlier or start)
    model = Model(name, settings.preset, method, tuple(examples.tolist()), training, {}, code, tables)
    if len(corpus.validation):
        model = validated(model, corpus, run, earlier)
    training["cut_short"] = list(run.cut_short.values())
    return model


def learnable(corpus: Corpus, method: Method[Any]) -> Corpus:
    """A method that cannot leave one class of a record out of its loss has to do without that record."""
    is_whole = corpus.known[corpus.training].all(axis=1)
    if is_whole.all() or method.masks_unknown_labels():
        return corpus
    if not is_whole.any():
        raise InputError(
            "this method needs records whose classes are all known. Train on one class at a time."
        )
    log.warning(
        "this method cannot learn from part of a record's classes, so %d are left out.", (~is_whole).sum()
    )
    return replace(corpus, training=corpus.training[is_whole])


def training_records(corpus: Corpus, before: Model | StartingModel | None) -> dict[str, str]:
    """The table of the records that were trained on, here or by the model that this one builds on."""
    if not corpus.fingerprints:
        return {}
    inherited = trained_on(before.tables.get("training", "")) if before else set()
    return {"training": training_table([*inherited, *(corpus.fingerprints[row] for row in corpus.training)])}


def validated(model: Model, corpus: Corpus, run: Run, earlier: Model | None) -> Model:
    """Calibrate and tune the model on the validation records, and keep its predictions and scores."""
    method = model.method
    findings, coded = cached_estimates(model, corpus.cache, corpus.validation, run)
    records = corpus.validation[: len(findings)]
    if len(records) < len(corpus.validation):
        run.cut_short["validation"] = f"{len(records)} of {len(corpus.validation)} records were validated on"
    coded_shares = np.divide(coded, findings, out=np.ones_like(coded), where=findings > 0)
    findings = method.calibrate(corpus, findings) * model.learnt()
    truth, known, coded = corpus.truth[records], corpus.known[records], findings * coded_shares
    method.tune(
        truth, findings * known
    )  # What is unknown becomes a true negative, which no threshold depends on.
    if earlier:
        method.thresholds[: len(earlier.classes)] = earlier.method.thresholds
    labels, tables = model.decide(np.nan_to_num(coded)), dict(model.tables)
    if corpus.names:
        names, sources, fingerprints = (
            np.array(each)[records] for each in (corpus.names, corpus.sources, corpus.fingerprints)
        )
        predictions = Predictions(names, sources, fingerprints, truth, findings, labels, coded, known)
        tables["validation"] = predictions.to_csv(model.classes)
    tally = Tally(truth, labels, findings, model.class_set, known=known)
    return replace(model, validation=validation_scores(tally), tables=tables)


def validation_scores(tally: Tally) -> dict[str, Any]:
    scores = scores_of(tally).to_json()
    del scores["confusion"]
    return scores
