"""Preparers that stand in for a method where torch is not loaded.

With one, a worker starts in a fraction of the time, and the driver prepares records while it loads the model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from team_code.errors import InputError
from team_code.methods.fusion.examples import batch_examples
from team_code.records.record import Record

if TYPE_CHECKING:
    from team_code.learning.devices import Arrays


class TorchFreePreparer(ABC):
    """Prepares records exactly as its method does, without torch and without the model's options.

    Attributes:
        batch_size: How many records to prepare and classify together.
    """

    reads_images: ClassVar[bool] = False
    batch_size: ClassVar[int]

    @abstractmethod
    def prepare_batch(self, records: Sequence[Record], training: bool) -> list[Arrays | InputError]: ...

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays:
        raise NotImplementedError


class FusionPreparer(TorchFreePreparer):
    batch_size = 64  # Its examples are small, and its networks are quicker on more of them.

    def prepare_batch(self, records: Sequence[Record], training: bool) -> list[Arrays | InputError]:
        return batch_examples(records, training)


# By the method's name in the registry. Any other method prepares its own records.
TORCH_FREE_PREPARERS: dict[str, TorchFreePreparer] = {"fusion": FusionPreparer()}
