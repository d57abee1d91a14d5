"""A few seconds of training on a few records, so that a fault in a user's code shows before the long work."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from team_code.errors import InputError, log
from team_code.learning.cache import Cache, write_cache
from team_code.learning.corpus import Corpus
from team_code.learning.devices import Arrays
from team_code.learning.loop import DivergedError
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.inputs import method_input, spread
from team_code.methods.method import Method
from team_code.methods.network_method import NetworkMethod
from team_code.methods.own.code import Code
from team_code.methods.own.faults import line_of, located_faults
from team_code.methods.own.nan_watch import NanWatch
from team_code.methods.own.plain import PlainMethod
from team_code.methods.shared.method import SharedPartsMethod
from team_code.models.folder import packed_weights, restored
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.training_blocks import thinned

RECORDS = 16
SECONDS = 3


def rehearse(
    code: Code,
    method: Method[Any],
    entries: Sequence[Entry],
    labels: Sequence[tuple[str, ...]],
    read_options: ReadOptions,
    run: Run,
) -> None:
    """Prepare, train, save, load and predict, with a copy of the method.

    Raises:
        InputError: If any of that fails. It names the user's line.
    """
    with (
        located_faults(code.files, line_of(code.definition)),
        tempfile.TemporaryDirectory() as folder,
        silence(),
    ):
        training, testing = prepare_some(method, entries, read_options)
        if len(training) < 2:
            return  # Preparing the corpus says what is wrong with the records.
        with write_cache(Path(folder, "cache.h5")) as writer:
            writer.add(list(training.values()))
        own_labels, rows = [labels[index] for index in training], np.arange(len(training))
        truth = np.array([method.class_set.encode(each) for each in own_labels])
        with closing(Cache(Path(folder, "cache.h5"))) as cache:
            trial = fitted(
                code, method, Corpus(cache, own_labels, truth, np.full(len(rows), ""), rows, rows), run
            )
        if trial is None:
            return
        if isinstance(trial, PlainMethod) and (trial.parts.label_mask or trial.parts.extra_labels):
            trial.build_with(
                trial.output_count + 1
            )  # The whole corpus may need more outputs than these records.
        probabilities = restored(trial, packed_weights(trial), run.device, False).probabilities(testing)
        if np.shape(probabilities) != truth.shape:
            raise line_of(type(trial).probabilities, "return").fault(
                f"the probabilities have the shape {np.shape(probabilities)}, and not (records, classes), "
                f"here {truth.shape}."
            )


def prepare_some(
    method: Method[Any], entries: Sequence[Entry], read_options: ReadOptions
) -> tuple[dict[int, Arrays], list[Arrays]]:
    """Some records' examples for training, by their index, and those for predicting."""
    training: dict[int, Arrays] = {}
    testing = []
    for index in spread(len(entries), RECORDS).tolist():
        with suppress(InputError):
            record = method_input(entries[index].read(read_options))
            if isinstance(method, SharedPartsMethod) and method.parts.missing_leads and len(training) % 2:
                # Training will hide leads now and then, which is a common cause of NaN.
                record = replace(record, signal=record.signal[:2], leads=record.leads[:2])
            training[index], examples = thinned(method.prepare_for_training(record)), method.prepare(record)
            testing.append(thinned(examples))
    return training, testing


def fitted(code: Code, method: Method[Any], corpus: Corpus, run: Run) -> Method[Any] | None:
    """A briefly trained copy, or None if the method may merely need more records."""
    options = replace(method.options, epochs=1) if isinstance(method.options, Recipe) else method.options

    def fit() -> Method[Any]:
        trial = type(method)(options, method.class_set)
        trial.fit(corpus, Run(run.device, run.seed, time.monotonic() + SECONDS))
        return trial

    try:
        return fit()
    except DivergedError as error:
        with NanWatch(code.files) as watch, suppress(DivergedError):
            fit()
        line, cause = watch.finding() or (line_of(code.definition), "its numbers are not finite")
        raise line.fault(
            f"{cause}, so the loss is NaN. A missing lead is all zeros, so guard any division, root or "
            "logarithm. Otherwise, try a lower --set learning_rate=X."
        ) from error
    except (ValueError, IndexError, ZeroDivisionError):
        if isinstance(method, NetworkMethod):
            raise
        return None  # as scikit-learn refuses a class without positives


@contextmanager
def silence() -> Iterator[None]:
    """The rehearsal's epochs are not the user's."""
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled
