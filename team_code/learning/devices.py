"""Choosing a device that works, and the precision and memory layout that are fastest on it."""

import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from team_code.errors import DeviceError, InputError, log
from team_code.learning.ranks import local_rank
from team_code.speedups import cpu_has_bfloat16

Arrays = dict[str, np.ndarray]  # examples, as named arrays whose first axis counts them
Batch = dict[str, Tensor]  # the same, as tensors on a device
CPU = torch.device("cpu")

# torch raises most of a device's faults as a plain RuntimeError, so they are recognised by the message.
DEVICE_WORDS = re.compile(r"CUDA|cuDNN|CUDNN|CUBLAS|cuFFT|NCCL|NVIDIA|\bHIP|\bMPS|find an engine")
MEMORY_WORDS = re.compile(r"out of memory|_ALLOC_FAILED|DefaultCPUAllocator")
MATCHING_TORCH = "Install a torch built for this GPU and driver, from https://pytorch.org/get-started/locally"


def accelerators() -> list[str]:
    """The GPUs that torch counts, which include those that it cannot use."""
    with warnings.catch_warnings(action="ignore"):
        gpus, mps = torch.cuda.device_count(), torch.backends.mps.is_available()
    return [f"cuda:{index}" for index in range(gpus)] + ["mps"] * mps


@cache
def why_unusable(device: torch.device) -> str:
    """Try a small convolution and matrix product on the device. Returns the error, or "" if they work."""
    try:
        with warnings.catch_warnings(action="ignore"):  # torch's warnings only repeat the error.
            ones = torch.ones(2, 2, 4, 4, device=device)
            sums = nn.functional.conv2d(ones, ones).flatten(1)
            total = (sums @ sums).sum().item()
    except Exception as error:  # noqa: BLE001 - torch raises several kinds, AssertionError among them.
        return first_sentence(error)
    return "" if total == 8192 else "it computes wrong numbers"


def first_sentence(error: BaseException) -> str:
    return re.split(r"\. |\n", str(error).strip())[0].rstrip(".") or type(error).__name__


def choose_device(name: str = "auto") -> torch.device:
    """The named device or, for `auto`, the first that works of CUDA, MPS and the CPU."""
    if name == "cpu":
        return CPU
    present = accelerators()
    named = [torch.device(each) for each in present if name in ("auto", each, each.partition(":")[0])]
    if not named:
        if name == "auto":
            return CPU
        choices = ", ".join(["auto", "cpu", *present])
        raise InputError(f"no device '{name}' here. Give --device one of: {choices}.")
    own = local_rank() % len(named)
    for device in named[own:] + named[:own]:
        if not why_unusable(device):
            return device
    fault = f"torch {torch.__version__} cannot use the device {named[own]} ({why_unusable(named[own])})"
    cure = cure_for(fault)
    if name != "auto":
        raise DeviceError(f"{fault}. {cure}, or give --device cpu.")
    warn_once(f"{fault}, so the CPU is used. {cure}, and check it with `twelvelead doctor`.")
    return CPU


def cure_for(cause: str) -> str:
    return "Close other programs that use its memory" if MEMORY_WORDS.search(cause) else MATCHING_TORCH


@cache
def warn_once(message: str) -> None:
    log.warning("%s", message)


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or bool(MEMORY_WORDS.search(str(error)))


def device_error(device: torch.device, error: BaseException) -> DeviceError:
    if is_out_of_memory(error):
        other = "" if device.type == "cpu" else ", or give --device cpu"
        return DeviceError(
            f"the device {device} ran out of memory. Close other programs that use it, train with a "
            f"smaller --set batch_size=N{other}."
        )
    return DeviceError(
        f"the device {device} failed ({first_sentence(error)}). "
        "Check it with `twelvelead doctor`, or give --device cpu."
    )


@contextmanager
def device_faults(device: torch.device) -> Iterator[None]:
    """Raise a fault of the device as a DeviceError, so that no record or model is blamed for it."""
    try:
        yield
    except RuntimeError as error:
        if is_out_of_memory(error) or DEVICE_WORDS.search(str(error)):
            raise device_error(device, error) from error
        raise


@cache
def fast_dtype(device: torch.device) -> torch.dtype:
    """The narrowest type that the hardware runs natively. Emulated bfloat16 is slower than float32."""
    if device.type == "cuda":
        native = torch.version.hip or torch.cuda.get_device_capability(device) >= (8, 0)
        return torch.bfloat16 if native else torch.float16
    if device.type == "mps":
        return torch.float16
    return torch.bfloat16 if device.type == "cpu" and cpu_has_bfloat16() else torch.float32


def mixed_precision(device: torch.device, enabled: bool = True) -> AbstractContextManager[Any]:
    dtype = fast_dtype(device)
    if not enabled or dtype == torch.float32:
        return torch.autocast("cpu", enabled=False)
    return torch.autocast(device.type, dtype)


def is_foreign(network: nn.Module) -> bool:
    """Whether a network was not written for this harness, so that nothing may be assumed of its layers."""
    return getattr(network, "is_foreign", False)


def place(network: nn.Module, device: torch.device) -> nn.Module:
    if is_foreign(network):
        return network.to(device)  # `Tensor.view` can fail on what a channels-last layer gives.
    return network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def to_device(arrays: Arrays, device: torch.device) -> Batch:
    """Tensors on the device. The cache's float16 is widened there, which halves the copy."""
    batch = {}
    for key, array in arrays.items():
        tensor = torch.from_numpy(np.ascontiguousarray(array))
        if device.type == "cuda":
            tensor = tensor.pin_memory()
        if tensor.dtype == torch.float64:
            tensor = tensor.float()  # MPS has no float64.
        tensor = tensor.to(device, non_blocking=device.type == "cuda")
        batch[key] = tensor.float() if tensor.is_floating_point() else tensor
    return batch
