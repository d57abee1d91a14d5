"""Training on several examples of a record at once, pooled as they are for a prediction.

A record with premature beats has mostly normal ones. Judged one at a time, those teach the wrong thing.
"""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from team_code.learning.cache import Cache
from team_code.learning.decisions import Labels
from team_code.learning.devices import Arrays
from team_code.learning.loop import TrainingTask
from team_code.records.record import Indices


def pooled_task(task: TrainingTask, cache: Cache, key: str, count: int, transient: Labels) -> TrainingTask:
    """The task with `count` examples under `key` for each row: its own, and those after it in its record.

    Their logits are averaged, except that each `transient` class takes the highest.
    """

    def load(rows: Indices) -> Arrays:
        starts, counts = cache.starts[cache.owners[rows], None], cache.counts[cache.owners[rows], None]
        together = starts + (rows[:, None] - starts + np.arange(count)) % counts
        return task.load(rows) | cache.read(together.ravel(), [key])

    def pooled(logits: Tensor) -> Tensor:
        logits = logits.unflatten(0, (-1, count))
        highest = torch.from_numpy(np.pad(transient, (0, logits.shape[2] - len(transient)))).to(logits.device)
        return torch.where(highest, logits.amax(dim=1), logits.mean(dim=1))

    return replace(
        task,
        load=load,
        loss=lambda logits, batch: task.loss(pooled(logits), batch),
        scores=lambda logits, *truth: task.scores(pooled(logits), *truth) if task.scores else {},
    )
