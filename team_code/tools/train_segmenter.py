"""Training the digitiser's segmenter on pages drawn from a folder of records.

python -m team_code.tools.train_segmenter DATA WEIGHTS [--epochs N] [--start WEIGHTS]
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
import typer
from safetensors.torch import load_file, save
from torch import Tensor
from torch.nn import functional

from team_code.errors import InputError, show_progress
from team_code.files import write_bytes
from team_code.learning.devices import Arrays, Batch
from team_code.learning.loop import TrainingTask, train_network
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.paper.digitizer.marks import NAME_CLASSES
from team_code.paper.digitizer.segmenter import Segmenter
from team_code.paper.training.tiles import RATE, TILE_MM, UNSURE, draw_tile
from team_code.records.folders import find_records
from team_code.records.record import Indices, Signal
from team_code.running.allocator import keep_freed_memory
from team_code.signals.filters import resample

MOST_RECORDS = 2500
SHOWINGS = 3  # Drawing a tile costs half as much as learning from it, so each is shown more than once.


@dataclass(frozen=True)
class SegmenterRecipe(Recipe):
    epochs: int = 20
    batch_size: int = 6
    learning_rate: float = 5e-3
    optimizer: str = "muon"
    patience: int = 20
    tiles_per_epoch: int = 1500
    validation_tiles: int = 64


def sample_leads(folder: Path, random: np.random.Generator) -> list[Signal]:
    """Up to 10 s of the whole leads of a sample of the records, at `RATE`."""
    entries = find_records(folder)
    leads = []
    for index in random.permutation(len(entries))[:MOST_RECORDS]:
        record = entries[index].read()
        signal = record.signal[:, : round(10 * record.rate)]
        whole = signal[np.isfinite(signal).all(axis=1)]
        if record.seconds >= 5 and len(whole):
            leads.append(resample(whole, record.rate, RATE))
    if not leads:
        raise InputError(f"{folder}: holds no record of 5 s or more to draw pages from.")
    return leads


def segmentation_loss(outputs: Tensor, batch: Batch) -> Tensor:
    masks = batch["masks"] / 255
    by_pixel, by_mm = outputs.tensor_split([masks[0].numel()], dim=1)
    mask_weights = torch.tensor([1.0, 3.0, 1.5, 2.0], device=outputs.device)[:, None, None]
    name_weights = torch.tensor([1.0] + [4.0] * (len(NAME_CLASSES) - 2) + [1.0], device=outputs.device)
    names = by_mm.unflatten(1, (-1, TILE_MM, TILE_MM))
    mask_loss = functional.binary_cross_entropy_with_logits(
        by_pixel.reshape(masks.shape), masks, mask_weights
    )
    return 40 * mask_loss + 2 * functional.cross_entropy(
        names, batch["names"], name_weights, ignore_index=UNSURE
    )


@torch.no_grad()
def start_from(network: Segmenter, weights: Path) -> None:
    """Take an earlier segmenter's weights. Outputs that it lacks come last, and stay as they are."""
    for key, value in load_file(weights).items():
        torch.atleast_1d(network.state_dict()[key])[: len(torch.atleast_1d(value))] = value


def fit_segmenter(
    leads: Sequence[Signal], recipe: SegmenterRecipe, run: Run, start: Path | None = None
) -> Segmenter:
    """An example's row number is the seed of its tile."""

    @lru_cache(maxsize=recipe.tiles_per_epoch + recipe.validation_tiles)
    def tile(seed: int) -> tuple[np.ndarray, ...]:
        return draw_tile(leads, np.random.default_rng(seed))

    def load(rows: Indices) -> Arrays:
        parts = zip(*(tile(int(row)) for row in rows), strict=True)
        return dict(zip(("images", "masks", "names"), map(np.stack, parts), strict=True))

    task = TrainingTask(
        epoch_rows=lambda random: random.integers(
            recipe.validation_tiles, 2**31, recipe.tiles_per_epoch
        ).repeat(SHOWINGS),
        validation_rows=np.arange(recipe.validation_tiles),
        load=load,
        inputs=lambda batch, _: (batch["images"],),
        loss=segmentation_loss,
    )
    torch.manual_seed(run.seed)
    network = Segmenter()
    if start:
        start_from(network, start)
    train_network(network, task, recipe, run, "segmenter")
    return network


def train_segmenter(
    data: Path,
    weights: Path,
    minutes: float = math.inf,
    seed: int = 0,
    checkpoints: Path | None = None,
    epochs: int = SegmenterRecipe.epochs,
    start: Path | None = None,
) -> None:
    """Train the segmenter on pages drawn from the records in DATA, and write it to WEIGHTS.

    With no limit on the minutes, a run repeats exactly on the same kind of processor and as many threads.
    """
    recipe = SegmenterRecipe(
        epochs=epochs, learning_rate=SegmenterRecipe.learning_rate * (0.5 if start else 1)
    )
    run = Run(seed=seed, deadline=time.monotonic() + 60 * minutes, checkpoints=checkpoints)
    network = fit_segmenter(sample_leads(data, np.random.default_rng(seed)), recipe, run, start)
    write_bytes(weights, save({key: value.contiguous() for key, value in network.state_dict().items()}))


if __name__ == "__main__":
    show_progress()
    keep_freed_memory()
    typer.run(train_segmenter)
