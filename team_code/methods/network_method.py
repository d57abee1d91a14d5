"""The common case: a method that is one network, trained on labelled examples."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from team_code.errors import log
from team_code.learning.cache import example_count
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities, quick_scores
from team_code.learning.devices import (
    Arrays,
    Batch,
    device_faults,
    is_out_of_memory,
    mixed_precision,
    place,
    to_device,
)
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.method import Method, Weights
from team_code.records.record import Indices

RecipeType = TypeVar("RecipeType", bound=Recipe)


class NetworkMethod(Method[RecipeType]):
    """A method that is one torch network. A subclass needs only `presets`, `prepare` and `build`."""

    network: nn.Module
    halvings = 0  # how often the inference batch has been halved because memory ran out

    @abstractmethod
    def build(self) -> nn.Module:
        """Make the untrained network.

        Returns:
            A module that maps what `inputs` gives to logits shaped (examples, classes).
        """

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        """Make the network's arguments, on the device.

        Args:
            batch: The arrays of `prepare` for some examples, as tensors. Floats are float32.
            training: Whether this is a training step, in which the examples may be augmented.

        Returns:
            The arguments of the network's `forward`. By default, the array "signal" alone.
        """
        return (batch["signal"],)

    def loss(self, logits: Tensor, batch: Batch) -> Tensor:
        """Binary cross-entropy or, for a class set with one label a record, cross-entropy.

        Args:
            logits: The network's outputs, shaped (examples, classes).
            batch: The examples. Its "truth" holds 0 or 1, in the same shape as the logits. Its "known"
                says which of those count.

        Returns:
            The batch's mean loss, as a scalar.
        """
        if self.class_set.exclusive:
            return functional.cross_entropy(logits, batch["truth"])
        return functional.binary_cross_entropy_with_logits(logits, batch["truth"], batch.get("known"))

    def masks_unknown_labels(self) -> bool:
        """Our losses do. One that a user's subclass brings may not."""
        hooks = type(self).loss, type(self).training_task, type(self).fit
        return all(hook.__module__.startswith("team_code.") for hook in hooks)

    def activate(self, logits: Tensor) -> Tensor:
        return logits.softmax(dim=-1) if self.class_set.exclusive else logits.sigmoid()

    def pool(self, examples: Probabilities) -> Probabilities:
        """Combine the probabilities of one record's examples. By default, their mean.

        Args:
            examples: Probabilities shaped (examples, classes).

        Returns:
            The record's probabilities, shaped (classes,).
        """
        return examples.mean(axis=0)

    def training_task(self, corpus: Corpus) -> TrainingTask:
        """Say how examples are sampled and loaded for training.

        By default an epoch draws one example of each record, so long and short records count equally.

        Args:
            corpus: The prepared examples, their labels, and the split into training and validation.

        Returns:
            The task for the training loop. `dataclasses.replace` changes one part of it.
        """
        cache, known = corpus.cache, corpus.known

        def load(rows: Indices) -> Arrays:
            truth = {"truth": corpus.truth, "known": known}
            return cache.read(rows) | {
                key: each[cache.owners[rows]].astype(np.float32) for key, each in truth.items()
            }

        return TrainingTask(
            epoch_rows=lambda random: cache.draw_rows(corpus.training, random),
            validation_rows=cache.draw_rows(corpus.validation, np.random.default_rng(0)),
            load=load,
            inputs=self.inputs,
            loss=self.loss,
            scores=self.epoch_scores,
        )

    def scored_probabilities(self, logits: Tensor) -> Tensor:
        """The probabilities of the records' own labels, shaped (examples, classes)."""
        return self.activate(logits)

    def epoch_scores(self, logits: Tensor, truth: Labels, known: Labels) -> dict[str, float]:
        """The scores of one example of each validation record, before any calibration or tuning."""
        probabilities = self.scored_probabilities(logits).cpu().numpy()
        return (
            quick_scores(truth, probabilities, self.class_set, known)
            if probabilities.shape == truth.shape
            else {}
        )

    def start(self, run: Run) -> None:
        """Build the network on the run's device, with seeded initial weights."""
        torch.manual_seed(run.seed)
        self.device = run.device
        with device_faults(run.device):
            self.network = place(self.build(), run.device).eval()

    def fit(self, corpus: Corpus, run: Run) -> None:
        self.start(run)
        train_network(self.network, self.training_task(corpus), self.options, run)

    def infer(self, batch: Batch) -> Tensor:
        inputs = self.inputs(batch, False)
        # Float32 on a CPU, so that a record's result does not depend on its batch or the processor.
        with mixed_precision(self.device, self.options.mixed_precision and self.device.type != "cpu"):
            logits = self.network(*inputs)
        return self.activate(logits.float())

    @torch.inference_mode()
    def per_record(self, records: Sequence[Arrays], compute: Callable[[Batch], Tensor]) -> list[np.ndarray]:
        """Run `compute` over all examples in batches, and split its results by record."""
        arrays = {key: np.concatenate([record[key] for record in records]) for key in records[0]}
        ends = np.cumsum([example_count(record) for record in records])
        with device_faults(self.device):
            return np.split(self.in_batches(arrays, compute).cpu().numpy(), ends[:-1])

    def in_batches(self, arrays: Arrays, compute: Callable[[Batch], Tensor]) -> Tensor:
        results, start = [], 0
        while start < example_count(arrays):
            size = max(self.options.batch_size >> self.halvings, 1)
            batch = {key: array[start : start + size] for key, array in arrays.items()}
            try:
                results.append(compute(to_device(batch, self.device)))
                start += size
            except RuntimeError as error:
                if not is_out_of_memory(error) or example_count(batch) == 1:
                    raise
                # Halve until the size is below that of the failed batch, which may be a short last one.
                self.halvings = (self.options.batch_size // example_count(batch)).bit_length()
                log.warning("%s is out of memory, so its batches are halved.", self.device)
        return torch.cat(results)

    def probabilities(self, records: Sequence[Arrays]) -> Probabilities:
        return np.stack([self.pool(examples) for examples in self.per_record(records, self.infer)])

    def weights(self) -> Weights:
        return dict(self.network.state_dict())

    def restore(self, weights: Weights, device: torch.device) -> None:
        self.device, self.network = device, self.build()
        self.network.load_state_dict(weights)
        place(self.network, device).eval()
