"""What all stages of one training run share: the device, the seed, the deadline and the checkpoints."""

import math
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import torch

from team_code.learning.devices import CPU


@dataclass(frozen=True)
class Run:
    """One training run.

    Attributes:
        device: Where the networks train.
        seed: The seed that all random choices derive from.
        deadline: When training must have ended, in seconds on the clock of `time.monotonic`.
        checkpoints: The folder for checkpoints. With None, the run cannot be resumed.
        history: Each stage's losses and validation scores, with a row for each epoch.
        cut_short: What the time limit left undone, by stage.
        watchers: Each is called with a stage's name and its rows so far, whenever an epoch ends.
    """

    device: torch.device = CPU
    seed: int = 0
    deadline: float = math.inf
    checkpoints: Path | None = None
    history: dict[str, list[dict[str, float]]] = field(default_factory=dict)
    cut_short: dict[str, str] = field(default_factory=dict)
    watchers: tuple[Callable[[str, list[dict[str, float]]], None], ...] = ()

    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, fraction: float) -> "Run":
        """The same run, with only this fraction of the time that is left."""
        return replace(self, deadline=time.monotonic() + self.seconds_left() * fraction)

    def seed_for(self, *purpose: object) -> int:
        """A seed that depends on the purpose and not on what ran before, so a resumed run repeats it."""
        return zlib.crc32(repr((self.seed, *purpose)).encode())
