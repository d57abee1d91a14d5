"""The training loop that every network uses."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from team_code.errors import InputError, log
from team_code.learning.checkpoints import load_checkpoint, save_checkpoint
from team_code.learning.decisions import Labels
from team_code.learning.devices import (
    Arrays,
    Batch,
    device_faults,
    fast_dtype,
    is_foreign,
    is_out_of_memory,
    mixed_precision,
    place,
    to_device,
)
from team_code.learning.prefetch import prefetched
from team_code.learning.ranks import broadcast, rank, world_size
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.progress import progress
from team_code.records.record import Indices

SECONDS_BETWEEN_CHECKPOINTS = 120
VALIDATION_TIME_SHARE = 0.05  # the most of a time limit that one validation pass may take
BATCHES_AHEAD = 2  # how many batches are read while a GPU works


class DivergedError(InputError):
    """No epoch had a finite loss."""


@dataclass(frozen=True)
class TrainingTask:
    """The data and the loss that a network is trained on. An example is identified by its row number.

    Attributes:
        epoch_rows: Draws the rows of one epoch, in any order. Every epoch must have the same number.
        validation_rows: The rows for the validation loss. If there are none, the last weights are kept.
        load: Reads the examples of some rows. It may run ahead in another thread, so it must not use
            torch's random numbers.
        inputs: Turns a batch into the network's arguments. Its second argument is True in training,
            when it may augment them.
        loss: The batch's mean loss, from the network's outputs and the batch.
        scores: Metrics by name, from the outputs for all validation rows and their "truth" and "known".
    """

    epoch_rows: Callable[[np.random.Generator], Indices]
    validation_rows: Indices
    load: Callable[[Indices], Arrays]
    inputs: Callable[[Batch, bool], tuple[Tensor, ...]]
    loss: Callable[[Tensor, Batch], Tensor]
    scores: Callable[[Tensor, Labels, Labels], dict[str, float]] | None = None


@dataclass
class TrainingState:
    """How far the training of one network has come. It is saved in the checkpoint."""

    step: int = 0
    done: float = 0.0  # the share of the learning-rate schedule that has passed
    finished: bool = False
    best_loss: float = math.inf
    stale_epochs: int = 0  # epochs since the validation loss last fell
    history: list[dict[str, float]] = field(default_factory=list)


def train_network(
    network: nn.Module, task: TrainingTask, recipe: Recipe, run: Run, stage: str = "network"
) -> None:
    """Train the parameters that require gradients, and leave the kept epoch's weights in the network.

    Under a time limit the learning-rate schedule speeds up as needed, so that it always reaches its end.

    Args:
        network: The network, which is moved to the run's device and left in evaluation mode.
        task: The examples and the loss.
        recipe: The optimiser, the schedule and the number of epochs.
        run: The device, seed, deadline and checkpoint folder. The losses are added to its `history`.
        stage: The name of this training in the log and for its checkpoint. It must be unique in the run.

    Raises:
        InputError: If no epoch had a finite loss, or the device failed.
    """
    with device_faults(run.device), progress(f"training {stage}") as show:
        TrainingLoop(place(network, run.device), task, recipe, run, stage).train(show)
    network.eval()


class TrainingLoop:
    def __init__(self, network: nn.Module, task: TrainingTask, recipe: Recipe, run: Run, stage: str) -> None:
        self.network, self.task, self.recipe, self.run, self.stage = network, task, recipe, run, stage
        self.optimizer = recipe.new_optimizer(network)
        underflows = recipe.mixed_precision and fast_dtype(run.device) == torch.float16
        self.scaler = torch.amp.GradScaler(run.device.type, enabled=underflows)
        # On a CPU a reading thread would only take cores from the step.
        self.ahead = 0 if run.device.type == "cpu" else BATCHES_AHEAD
        self.pieces = 1  # Gradients are accumulated over this many pieces of a batch, to fit in memory.
        self.parallel_network = network
        if world_size() > 1:
            self.parallel_network = nn.parallel.DistributedDataParallel(
                network, find_unused_parameters=is_foreign(network)
            )
        examples = len(self.shuffled_rows(0))
        self.batch_size = recipe.batch_size_for(examples)
        self.steps_per_epoch = max(examples // self.batch_size, 1)
        self.validation_rows = np.random.default_rng(run.seed).permutation(task.validation_rows)
        self.at = TrainingState()
        self.best_weights: dict[str, Tensor] = {}
        self.validation_scores: dict[str, float] = {}
        self.resume()
        self.tell_watchers()
        self.started = self.saved = time.monotonic()
        self.budget, self.done_at_start = run.seconds_left(), self.at.done

    def train(self, show: Callable[[float], None]) -> None:
        while not self.at.finished:
            epoch, first_step = divmod(self.at.step, self.steps_per_epoch)
            losses: list[Tensor] = []
            self.network.train()
            batches = np.array_split(self.shuffled_rows(epoch), self.steps_per_epoch)[first_step:]
            with closing(prefetched(self.load_pieces, batches, self.ahead)) as reader:
                for rows, loaded in zip(batches, reader, strict=True):
                    losses.append(self.step(rows, loaded))
                    show(self.at.done)
                    if self.at.done >= 1:
                        break
                    overdue = broadcast(time.monotonic() - self.saved > SECONDS_BETWEEN_CHECKPOINTS)
                    if overdue and len(losses) < len(batches):
                        self.save()
            self.close_epoch(epoch, torch.stack(losses).nanmean().item())
            self.save()
            self.tell_watchers()
        if not self.best_weights:
            raise DivergedError(f"training of {self.stage} diverged. Try a lower --set learning_rate=X.")
        self.network.load_state_dict(self.best_weights)
        self.run.history[self.stage] = self.at.history
        if self.at.done >= 1 and (epochs := self.at.step / self.steps_per_epoch) < self.recipe.epochs:
            done = math.floor(10 * epochs) / 10
            self.run.cut_short[self.stage] = f"{self.stage} had {done:g} of its {self.recipe.epochs} epochs"

    def tell_watchers(self) -> None:
        for watcher in self.run.watchers if self.at.history else ():
            watcher(self.stage, self.at.history)

    def shuffled_rows(self, epoch: int) -> Indices:
        random = np.random.default_rng(self.run.seed_for(self.stage, "epoch", epoch))
        return random.permutation(self.task.epoch_rows(random))

    def load_pieces(self, rows: Indices) -> list[tuple[Indices, Arrays]]:
        """This rank's share of a batch, in pieces of at least two examples, which batch norm needs."""
        rows = np.resize(rows, max(len(rows), 2 * world_size()))[rank() :: world_size()]
        pieces = np.array_split(rows, min(self.pieces, len(rows) // 2))
        return [(piece, self.task.load(piece)) for piece in pieces]

    def loss_on(
        self, network: nn.Module, rows: Indices, training: bool, loaded: Arrays | None = None
    ) -> Tensor:
        batch = to_device(loaded or self.task.load(rows), self.run.device)
        return self.task.loss(self.outputs_of(network, batch, training), batch)

    def outputs_of(self, network: nn.Module, batch: Batch, training: bool) -> Tensor:
        inputs = self.task.inputs(batch, training)
        with mixed_precision(self.run.device, self.recipe.mixed_precision):
            return network(*inputs).float()

    def step(self, rows: Indices, loaded: list[tuple[Indices, Arrays]] | None = None) -> Tensor:
        for group in self.optimizer.param_groups:
            group["lr"] = self.recipe.learning_rate_at(self.at.done)
        while (loss := self.backward(loaded or self.load_pieces(rows))) is None:
            loaded = None
        self.scaler.step(self.optimizer)
        self.scaler.update()
        self.at.step += 1
        self.at.done = broadcast(self.share_done())
        return loss

    def backward(self, pieces: list[tuple[Indices, Arrays]]) -> Tensor | None:
        """Accumulate the pieces' gradients. Returns the loss, or None to retry in smaller pieces."""
        torch.manual_seed(self.run.seed_for(self.stage, self.at.step, rank()))
        self.optimizer.zero_grad()
        examples, losses = sum(len(rows) for rows, _ in pieces), []
        try:
            for rows, loaded in pieces:
                loss = self.loss_on(self.parallel_network, rows, True, loaded) * (len(rows) / examples)
                self.scaler.scale(loss).backward()
                losses.append(loss.detach())
        except RuntimeError as error:
            # One rank cannot repeat a step alone: the others wait for its gradients.
            if not is_out_of_memory(error) or world_size() > 1 or len(pieces) >= examples // 2:
                raise
            if len(pieces) == self.pieces:  # Otherwise this batch was split before the last doubling.
                self.pieces *= 2
                log.warning(
                    "%s is out of memory, so a batch now runs in %d parts.", self.run.device, self.pieces
                )
            return None
        return torch.stack(losses).sum()

    def share_done(self) -> float:
        """The share of the schedule that has passed: by the steps or by the clock, whichever is further."""
        by_steps = self.at.step / (self.steps_per_epoch * self.recipe.epochs)
        # Ignore the first 2% of the time, so that a slow first step does not hurry a run that has enough,
        # and reserve time for the last validation.
        used = (time.monotonic() - self.started) / max(self.budget, 1e-9)
        used = (used - 0.02) / (0.98 - VALIDATION_TIME_SHARE)
        return min(max(by_steps, self.done_at_start + used * (1 - self.done_at_start)), 1.0)

    @torch.no_grad()
    def validation_loss(self) -> float:
        """The mean loss. The same pass sets `validation_scores`."""
        self.network.eval()
        started, total, count = time.monotonic(), 0.0, 0
        outputs, truth, known = [], [], []
        size = max(self.batch_size // self.pieces, 1)
        batches = np.split(self.validation_rows, range(size, len(self.validation_rows), size))
        with closing(prefetched(self.task.load, batches, self.ahead)) as reader:
            for rows, loaded in zip(batches, reader, strict=True):
                batch = to_device(loaded, self.run.device)
                logits = self.outputs_of(self.network, batch, False)
                total += self.task.loss(logits, batch).item() * len(rows)
                if self.task.scores and "truth" in loaded:
                    outputs.append(logits)
                    truth.append(loaded["truth"] > 0.5)
                    known.append(loaded.get("known", np.ones_like(truth[-1])) > 0.5)
                count += len(rows)
                if not self.at.history and time.monotonic() - started > VALIDATION_TIME_SHARE * self.budget:
                    break
        # Later epochs use the examples that the first had time for, so that their losses are comparable.
        self.validation_rows = self.validation_rows[:count]
        self.validation_scores = {}
        if self.task.scores and outputs and math.isfinite(total):
            self.validation_scores = self.task.scores(
                torch.cat(outputs), np.concatenate(truth), np.concatenate(known)
            )
        return total / count

    def close_epoch(self, epoch: int, training_loss: float) -> None:
        at, validated = self.at, len(self.validation_rows) > 0
        loss = broadcast(self.validation_loss() if validated else training_loss)
        keeps_last = self.recipe.keep == "last" or not validated
        if math.isfinite(loss) and (keeps_last or loss < at.best_loss):
            at.best_loss, at.stale_epochs = loss, 0
            self.best_weights = {key: value.cpu().clone() for key, value in self.network.state_dict().items()}
        elif self.recipe.keep == "best" and self.recipe.may_stop_at(at.done):
            at.stale_epochs += 1
        has_diverged = broadcast(math.isnan(training_loss))  # in every step, so there is no way back
        if has_diverged and self.best_weights:
            log.warning("%s diverged in epoch %d, so an earlier epoch is kept.", self.stage, epoch + 1)
        at.finished = at.done >= 1 or at.stale_epochs >= self.recipe.patience or has_diverged
        row = {"training_loss": training_loss, "validation_loss": loss, "schedule_done": at.done}
        row |= {f"validation_{name}": value for name, value in self.validation_scores.items()}
        at.history.append({key: round(value, 5) for key, value in row.items() if math.isfinite(value)})
        validation = f", validation loss {loss:.4f}" if validated else ""
        validation += "".join(f", {name} {value:.3f}" for name, value in self.validation_scores.items())
        log.info("%s, epoch %d: training loss %.4f%s", self.stage, epoch + 1, training_loss, validation)

    def save(self) -> None:
        state = {"position": asdict(self.at), "best": self.best_weights}
        if not self.at.finished:
            state["weights"] = self.network.state_dict()
            state["optimizer"] = self.optimizer.state_dict()
            state["scaler"] = self.scaler.state_dict()
            state["validation"] = {"count": len(self.validation_rows)}
        save_checkpoint(self.run.checkpoints, self.stage, state)
        self.saved = time.monotonic()

    def resume(self) -> None:
        if not (state := load_checkpoint(self.run.checkpoints, self.stage)):
            return
        self.at, self.best_weights = TrainingState(**state["position"]), state["best"]
        if not self.at.finished:
            self.network.load_state_dict(state["weights"])
            # The checkpoint may be from another device, where fusing and gradient scaling differ.
            for saved, group in zip(
                state["optimizer"]["param_groups"], self.optimizer.param_groups, strict=True
            ):
                saved["fused"] = group.get("fused")
            self.optimizer.load_state_dict(state["optimizer"])
            if state["scaler"]:
                self.scaler.load_state_dict(state["scaler"])
            self.validation_rows = self.validation_rows[: state["validation"]["count"]]
        log.info("%s: resuming from its checkpoint, %.0f%% done", self.stage, 100 * self.at.done)
