"""Layers that the methods share.

Signals pass through as (examples, channels, 1, samples): only 2-D convolutions have the
channels-last kernels, which are several times faster on a CPU.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

WIDEST_REGISTER = 16  # channels of float32, with AVX-512


def as_rows(signal: Tensor) -> Tensor:
    """(examples, channels, samples) in the shape and memory order that the layers take."""
    return signal.transpose(1, 2).contiguous().unsqueeze(1).permute(0, 3, 1, 2)


def compressed(millivolts: Tensor, scale: float) -> Tensor:
    """Linear near zero and logarithmic beyond, so that a tall QRS does not drown the small waves."""
    size = millivolts.abs() * scale
    # This is asinh, which torch computes one number at a time on a CPU.
    return (size * size).add_(1).sqrt_().add_(size).log_().copysign_(millivolts).mul_(0.5)


class Subsampling(nn.Conv2d):
    """A strided convolution with a kernel of 1, which drops the samples first.

    oneDNN's strided convolution corrupts memory in training if its channels do not fill a vector register:
    https://github.com/uxlfoundation/oneDNN/issues/6035
    """

    def forward(self, features: Tensor) -> Tensor:
        kept = features[..., :: self.stride[1]].contiguous(memory_format=torch.channels_last)
        return nn.functional.conv2d(kept, self.weight, self.bias)


class ConvNorm(nn.Sequential):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1, padded: bool = True) -> None:
        padding = (0, kernel // 2 * padded)
        kind = Subsampling if kernel == 1 and stride > 1 and inputs < WIDEST_REGISTER else nn.Conv2d
        super().__init__(
            kind(inputs, outputs, (1, kernel), (1, stride), padding, bias=False), nn.BatchNorm2d(outputs)
        )


class SqueezeExcite(nn.Module):
    def __init__(self, channels: int, reduction: int) -> None:
        super().__init__()
        hidden = max(channels // reduction, 4)
        self.gate = nn.Sequential(
            nn.Linear(channels, hidden), nn.ReLU(), nn.Linear(hidden, channels), nn.Sigmoid()
        )

    def forward(self, features: Tensor) -> Tensor:
        return features * self.gate(time_mean(features))[:, :, None, None]


def time_mean(features: Tensor) -> Tensor:
    return nn.functional.adaptive_avg_pool2d(features, 1).flatten(1)


class Residual(nn.Module):
    """A basic block or, with `bottleneck`, one that works at a quarter of its output's width."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: int,
        stride: int,
        reduction: int = 0,
        bottleneck: bool = False,
    ) -> None:
        super().__init__()
        if bottleneck:
            inner = outputs // 4
            steps = [(inputs, inner, 1, 1), (inner, inner, kernel, stride), (inner, outputs, 1, 1)]
        else:
            steps = [(inputs, outputs, kernel, stride), (outputs, outputs, kernel, 1)]
        layers = [layer for step in steps for layer in (ConvNorm(*step), nn.ReLU(inplace=True))][:-1]
        # Each block starts near the identity, which lets a deep network learn in a short run.
        nn.init.constant_(layers[-1].get_parameter("1.weight"), 0.1)
        self.branch = nn.Sequential(*layers, *([SqueezeExcite(outputs, reduction)] if reduction else []))
        same_shape = inputs == outputs and stride == 1
        self.shortcut = nn.Identity() if same_shape else ConvNorm(inputs, outputs, 1, stride)

    def forward(self, features: Tensor) -> Tensor:
        shortcut = self.shortcut(features)
        # An even kernel gives one sample too many.
        return torch.relu_(self.branch(features)[..., : shortcut.shape[-1]] + shortcut)


class ResNet(nn.Module):
    """A 1-D ResNet-34 (or -50, with `bottleneck`) up to its pooled features."""

    def __init__(
        self,
        leads: int,
        width: int,
        kernel: int,
        reduction: int = 0,
        bottleneck: bool = False,
        depths: Sequence[int] = (3, 4, 6, 3),
    ) -> None:
        super().__init__()
        pool = nn.MaxPool2d((1, 3), (1, 2), (0, 1))
        self.stem = nn.Sequential(ConvNorm(leads, width, 7, 2), nn.ReLU(inplace=True), pool)
        self.blocks = nn.Sequential()
        self.features = width
        for stage, depth in enumerate(depths):
            outputs = width * 2**stage * (4 if bottleneck else 1)
            for block in range(depth):
                stride = 2 if stage > 0 and block == 0 else 1
                self.blocks.append(Residual(self.features, outputs, kernel, stride, reduction, bottleneck))
                self.features = outputs

    def forward(self, signal: Tensor) -> Tensor:
        return time_mean(self.blocks(self.stem(as_rows(signal))))
