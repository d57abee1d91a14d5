"""Training the ensemble's networks one after another, and as many of them as the time allows."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from team_code.errors import log
from team_code.learning.corpus import Corpus
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.ranks import broadcast
from team_code.learning.run import Run
from team_code.methods.fusion.network import QUANTILES, Network
from team_code.methods.fusion.options import FusionOptions
from team_code.methods.inputs import spread

LEAST_SCHEDULE = 0.6  # A network that had time for a smaller share of its epochs weakens the ensemble.


def fit_networks(
    networks: Sequence[Network], tasks: Sequence[TrainingTask], options: FusionOptions, run: Run
) -> int:
    """Train the networks in order, and return how many of the first to keep, which is at least one.

    Each may use all the time that is left: a few well-trained networks beat many half-trained ones.
    """
    seconds: dict[type, float] = {}
    for number, (network, task) in enumerate(zip(networks, tasks, strict=True)):
        stage, started = f"network {number + 1}", time.monotonic()
        epochs = max(round(network.epoch_factor * options.epochs), 1)
        # A kind of network that has not been timed yet takes at least as long as the fastest so far.
        expected = seconds.get(type(network), min(seconds.values(), default=0))
        in_time = broadcast(run.seconds_left() >= LEAST_SCHEDULE * expected)
        if in_time:
            train_network(network, task, replace(options, epochs=epochs), run, stage)
            seconds[type(network)] = time.monotonic() - started
            cut_short = options.keep == "last" and len(run.history[stage]) < LEAST_SCHEDULE * epochs
        if number and (not in_time or cut_short):
            run.history.pop(stage, None)
            run.cut_short.pop(stage, None)
            run.cut_short["networks"] = f"{number} of the {len(networks)} networks were trained"
            log.info("the time limit allowed training %d of the %d networks.", number, len(networks))
            return number
    return len(networks)


@torch.no_grad()
def round_weights(network: Network) -> None:
    """Round to float16, as the weights are saved, so that saving does not change the model's results."""
    for weight in network.parameters():
        weight.copy_(weight.half())


def measurement_knots(corpus: Corpus) -> Tensor:
    """Each measurement's `QUANTILES` in the training records, shaped (measurements, quantiles)."""
    rows = corpus.cache.starts[corpus.training[spread(len(corpus.training), 20_000)]]
    values = corpus.cache.read(rows, ["measurements"])["measurements"]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # for an all-NaN measurement
        return torch.from_numpy(np.nan_to_num(np.nanquantile(values, QUANTILES, axis=0).T))
