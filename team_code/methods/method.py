"""What a method is: how it prepares a record, what it fits, and how it decides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from team_code.errors import InputError
from team_code.learning.corpus import Corpus
from team_code.learning.decisions import Labels, Probabilities, apply_thresholds, tune_thresholds
from team_code.learning.devices import CPU, Arrays
from team_code.learning.options import Options
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.records.labels.classes import ClassSet
from team_code.records.record import Record

OptionsType = TypeVar("OptionsType", bound=Options)
Weights = dict[str, Tensor]


class Method(ABC, Generic[OptionsType]):
    """The base class of every method. docs/adding-a-method.md has an example.

    The first line of a subclass's docstring is its entry in `twelvelead methods`.

    Attributes:
        presets: The options of `compact` and of `paper`.
        reads_images: Whether pages go to `prepare_image`. Otherwise they are digitised first.
        grows: Whether classes can be added to a trained model, through `inherit`.
        options: The preset, with the user's changes.
        class_set: The classes to predict.
        device: Where the method computes.
        thresholds: Each class's decision threshold, shaped (classes,).
        facts: Whatever fitting finds besides weights, such as a calibration. It is saved as JSON.
    """

    presets: ClassVar[dict[str, Any]]
    reads_images: ClassVar[bool] = False
    grows: ClassVar[bool] = False

    def __init__(self, options: OptionsType, class_set: ClassSet) -> None:
        self.options, self.class_set = options, class_set
        self.device = CPU
        self.thresholds: Probabilities = np.full(len(class_set.classes), 0.5)
        self.facts: dict[str, Any] = {}

    def untrained(self) -> Self:
        """A copy without weights, cheap to send to the workers that prepare records."""
        return type(self)(self.options, self.class_set)

    def preparation(self) -> object:
        """Say what `prepare` depends on besides the record and the code, so that runs can share a cache.

        Returns:
            A value whose `repr` is the same for all methods that prepare alike. By default it holds the
            method's name, its classes, and every option but those of the split and the training loop.
        """
        loop = {option.name for option in fields(Recipe)}
        own = {name: value for name, value in vars(self.options).items() if name not in loop}
        return type(self).__name__, self.class_set, own

    @abstractmethod
    def prepare(self, record: Record) -> Arrays:
        """Turn a record into the examples that the method classifies, such as windows or beats.

        Args:
            record: The ECG in mV, at its own rate and with its own leads. It has no name and no labels.

        Returns:
            Named arrays whose first axis counts the examples. The other axes must have the same
            lengths for every record.

        Raises:
            InputError: If the method cannot use the record.
        """

    def prepare_for_training(self, record: Record) -> Arrays:
        """`prepare` for a record of the training folder. It runs once, and its result is cached."""
        return self.prepare(record)

    def prepare_batch(self, records: Sequence[Record], training: bool = False) -> list[Arrays | InputError]:
        """Each record's examples, or its error. Override this if preparing records together is faster."""
        results: list[Arrays | InputError] = []
        for record in records:
            try:
                results.append(self.prepare_for_training(record) if training else self.prepare(record))
            except InputError as error:
                results.append(error)
        return results

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays:
        """Turn a picture of an ECG into examples. It is called only if `reads_images` is true.

        Args:
            image: RGB pixels from 0 to 255, shaped (height, width, 3).
            training: Whether the picture is from the training folder.

        Returns:
            Arrays like those of `prepare` or, in training, of `prepare_for_training`.

        Raises:
            InputError: If the method cannot use the picture.
        """
        raise NotImplementedError

    def masks_unknown_labels(self) -> bool:
        """Say whether `fit` heeds `corpus.known`. If not, it gets only records whose classes are all known.

        Returns:
            False, unless a subclass says otherwise.
        """
        return False

    def truth(self, corpus: Corpus) -> Labels:
        """The targets that the method trains on, shaped (records, classes)."""
        return corpus.truth

    @abstractmethod
    def fit(self, corpus: Corpus, run: Run) -> None:
        """Train the method.

        Args:
            corpus: The prepared examples, their labels, and the split into training and validation.
            run: The device, the seed, and the deadline by which to have a usable model.
        """

    def inherit(self, earlier: Self) -> None:
        """Keep a trained model's classes while more are fitted. It is called only if `grows` is true."""
        raise NotImplementedError

    @abstractmethod
    def probabilities(self, records: Sequence[Arrays]) -> Probabilities:
        """Classify prepared records.

        Args:
            records: What `prepare` gave for each record.

        Returns:
            Probabilities from 0 to 1, shaped (records, classes).
        """

    def estimates(self, records: Sequence[Arrays]) -> tuple[Probabilities, Probabilities]:
        """Two probabilities for each record and class, which differ only if a method models its sources.

        The first is that the ECG shows the finding. The second is that the record's source would also
        label it with the class's own code.
        """
        probabilities = self.probabilities(records)
        return probabilities, probabilities

    def embed(self, records: Sequence[Arrays]) -> np.ndarray:
        """Describe prepared records for `twelvelead embed`. Override this if the method has features.

        Args:
            records: What `prepare` gave for each record.

        Returns:
            A vector for each, shaped (records, features).
        """
        raise NotImplementedError

    def calibrate(self, corpus: Corpus, probabilities: Probabilities) -> Probabilities:
        """Fit a calibration to the first validation records' probabilities, and return them calibrated."""
        return probabilities

    def tune(self, truth: Labels, probabilities: Probabilities) -> None:
        """Fit the decision rule on the validation records. By default, a threshold for each class.

        Args:
            truth: Whether each record has each class, shaped (records, classes).
            probabilities: The method's probabilities, in the same shape.
        """
        self.thresholds = tune_thresholds(truth, probabilities, self.class_set)

    def decide(self, probabilities: Probabilities) -> Labels:
        """Apply the decision rule.

        Args:
            probabilities: Shaped (records, classes).

        Returns:
            Whether each class is predicted, in the same shape.
        """
        return apply_thresholds(probabilities, self.thresholds, self.class_set.exclusive)

    @abstractmethod
    def weights(self) -> Weights:
        """Collect what `fit` learnt, for saving.

        Returns:
            Tensors by name, which go into the model folder's safetensors file.
        """

    @abstractmethod
    def restore(self, weights: Weights, device: torch.device) -> None:
        """Load a saved model. `facts` and `thresholds` have been restored already.

        Args:
            weights: What `weights` returned, on the CPU.
            device: Where the method is to compute.
        """
