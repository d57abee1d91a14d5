"""Distributed runs. Each process that `torchrun` starts has a rank; without it there is only rank 0."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TypeVar

import torch
from torch import distributed

from team_code.errors import InputError

Value = TypeVar("Value")


def world_size() -> int:
    # Other schedulers set WORLD_SIZE too; the work is divided only under torchrun.
    return int(os.environ["WORLD_SIZE"]) if distributed.is_torchelastic_launched() else 1


def rank() -> int:
    return int(os.environ["RANK"]) if world_size() > 1 else 0


def local_rank() -> int:
    return int(os.environ["LOCAL_RANK"]) if world_size() > 1 else 0


def ranks_on_this_machine() -> int:
    return int(os.environ["LOCAL_WORLD_SIZE"]) if world_size() > 1 else 1


@contextmanager
def process_group(device: torch.device) -> Iterator[None]:
    """Join the other ranks for the length of the block."""
    if world_size() == 1 or distributed.is_initialized():
        yield
        return
    if device.type == "cuda":
        torch.cuda.set_device(device)
    # The timeout is long because the other ranks wait while rank 0 prepares all the records.
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo", timeout=timedelta(hours=24))
    try:
        yield
    finally:
        distributed.destroy_process_group()


def broadcast(value: Value) -> Value:
    """Send rank 0's value to every rank, so that all make the same decision. Every rank must call this."""
    if world_size() == 1:
        return value
    box = [value]
    distributed.broadcast_object_list(box)
    return box[0]


def on_first_rank(work: Callable[[], Value]) -> Value:
    """Do the work on rank 0 alone. Every rank gets its result, or its error."""
    result: Value | InputError | None = None
    if rank() == 0:
        try:
            result = work()
        except InputError as error:
            result = error
    result = broadcast(result)
    if isinstance(result, InputError):
        raise result
    return result  # type: ignore[return-value]
