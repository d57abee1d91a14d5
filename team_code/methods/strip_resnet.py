"""A residual network on one lead, read back from its plot (Brisk et al. 2019).

See docs/methods/strip-resnet.md.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from team_code.errors import InputError
from team_code.learning.corpus import Corpus
from team_code.learning.devices import Arrays, Batch
from team_code.learning.loop import train_network
from team_code.learning.options import one_of, option, within
from team_code.learning.recipe import Recipe
from team_code.learning.run import Run
from team_code.methods.inputs import random_gain, uniform, windows
from team_code.methods.layers import ConvNorm, Residual, as_rows, time_mean
from team_code.methods.network_method import NetworkMethod
from team_code.paper.drawing.strips import PX_PER_SECOND, draw_strip, read_strip
from team_code.records.record import LEADS, Record, Signal
from team_code.records.standard_leads import LIMIT_MV
from team_code.signals.filters import resample

WINDOW = 30 * PX_PER_SECOND
UNFROZEN_CONVOLUTIONS = 4


@dataclass(frozen=True)
class StripOptions(Recipe):
    lead: str = one_of(
        "II",
        *(lead for lead in LEADS if lead != "II"),
        meaning="The lead to read, of a record that has several",
    )
    plotted: bool = option(True, "Fine-tune on signals read back from plots. false uses raw signals alone")
    width: int = option(16, "Channels of the first four blocks. Every further four add as many")
    kernel: int = option(7, "Length of the convolution kernels, in samples at 150 Hz")
    first_stride: int = option(4, "Stride of the first convolution, in samples")
    dense: int = option(128, "Units of each of the two dense layers that are added for plots")
    augment: bool = option(True, "Vary gain, polarity and position at random in training")
    epochs: int = option(30, "Passes over the raw signals, unless training stops early")
    unfrozen_epochs: int = option(1, "Most epochs on plots after each layer is unfrozen")
    unfrozen_learning_rate: float = within(5e-4, 1e-9, meaning="The learning rate on plots")
    batch_size: int = 32


class StripNetwork(nn.Module):
    """16 residual blocks. Every second block halves the length, and every fourth adds channels."""

    def __init__(self, options: StripOptions, classes: int, dense: bool) -> None:
        super().__init__()
        stride, channels = options.first_stride, options.width
        self.body = nn.Sequential(ConvNorm(1, channels, max(options.kernel, 4 * stride), stride), nn.ReLU())
        for block in range(16):
            outputs = options.width * (1 + block // 4)
            self.body.append(Residual(channels, outputs, options.kernel, 1 + block % 2))
            channels = outputs
        self.head = nn.Sequential()
        for _ in range(2 * dense):
            self.head.extend([nn.Linear(channels, options.dense), nn.ReLU()])
            channels = options.dense
        self.head.append(nn.Linear(channels, classes))

    def forward(self, signal: Tensor) -> Tensor:
        return self.head(time_mean(self.body(as_rows(signal))))

    def unfreeze(self, count: int) -> None:
        """Train only the output layer and the `count` layers before it: two dense, then four convolutions."""
        pairs = [
            part
            for name, part in self.body.named_modules()
            if isinstance(part, ConvNorm) and "branch" in name
        ]
        layers = [
            *pairs[-UNFROZEN_CONVOLUTIONS:],
            *(part for part in self.head if isinstance(part, nn.Linear)),
        ]
        self.requires_grad_(False)
        for layer in layers[-count - 1 :]:
            layer.requires_grad_(True)

    def train(self, mode: bool = True) -> "StripNetwork":
        super().train(mode)
        for part in self.modules():
            if isinstance(part, nn.BatchNorm2d) and not part.weight.requires_grad:
                part.eval()  # A frozen layer keeps its statistics too.
        return self


class RawAndPlotted(nn.Module):
    def __init__(self, options: StripOptions, classes: int) -> None:
        super().__init__()
        self.raw = StripNetwork(options, classes, dense=False)
        self.plotted = StripNetwork(options, classes, dense=True)
        self.reads_plots = options.plotted

    def forward(self, signal: Tensor) -> Tensor:
        return self.plotted(signal) if self.reads_plots else self.raw(signal)


def strip_windows(samples: Signal) -> np.ndarray:
    return windows((samples - np.median(samples))[None], WINDOW).astype(np.float16)


class StripResNet(NetworkMethod[StripOptions]):
    """A 34-layer residual network on one lead, plotted and read back (Brisk et al. 2019)."""

    presets = {
        "compact": StripOptions(optimizer="muon"),
        "paper": StripOptions(kernel=16, first_stride=1, dense=512, augment=False).changed(
            {"optimizer": "adam", "learning_rate": 1e-3, "schedule": "constant", "validation_share": 0.2}
            | {"epochs": 100, "unfrozen_epochs": 100}
        ),
    }
    reads_images = True
    network: RawAndPlotted

    def lead_of(self, record: Record) -> Signal:
        lead = record.signal[0] if len(record.leads) == 1 else record.select([self.options.lead])[0]
        if not np.isfinite(lead).any():
            raise InputError(f"has no lead {self.options.lead}, which this model reads.")
        return lead[np.isfinite(lead)].clip(-LIMIT_MV, LIMIT_MV)

    def raw(self, record: Record) -> Signal:
        return resample(self.lead_of(record), record.rate, PX_PER_SECOND)

    def read_back(self, record: Record) -> Signal:
        # A minute at a time, so that a long record never makes a huge picture.
        lead = self.lead_of(record)
        pieces = np.array_split(lead - np.median(lead), max(round(len(lead) / record.rate / 60), 1))
        return np.concatenate([read_strip(draw_strip(piece, record.rate)) for piece in pieces])

    def prepare(self, record: Record) -> Arrays:
        return {"signal": strip_windows(self.read_back(record) if self.options.plotted else self.raw(record))}

    def prepare_for_training(self, record: Record) -> Arrays:
        raw = self.raw(record)
        signal = np.resize(self.read_back(record), len(raw)) if self.options.plotted else raw
        return {"signal": strip_windows(signal), "raw": strip_windows(raw)}

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays:
        signal = strip_windows(read_strip(image))
        return {"signal": signal, "raw": signal} if training else {"signal": signal}

    def build(self) -> nn.Module:
        return RawAndPlotted(self.options, len(self.class_set.classes))

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        signal = batch["signal"]
        if training and self.options.augment:
            # A hand-held recorder is often held the wrong way round.
            polarity = 1 - 2 * (uniform(signal, (len(signal), 1, 1)) < 0.2)
            shift = int(torch.randint(256, ()))
            signal = nn.functional.pad(random_gain(signal, 0.4) * polarity, (shift, -shift))
        return (signal,)

    def fit(self, corpus: Corpus, run: Run) -> None:
        self.start(run)
        options, task = self.options, self.training_task(corpus)
        on_raw = replace(task, inputs=lambda batch, training: self.inputs({"signal": batch["raw"]}, training))
        train_network(
            self.network.raw, on_raw, options, run.share(0.7 if options.plotted else 1), "raw signals"
        )
        if not options.plotted:
            return
        plotted, stages = self.network.plotted, 2 + UNFROZEN_CONVOLUTIONS
        plotted.body = copy.deepcopy(self.network.raw.body)
        recipe = replace(
            options, epochs=options.unfrozen_epochs, learning_rate=options.unfrozen_learning_rate
        )
        for count in range(1, stages + 1):
            plotted.unfreeze(count)
            train_network(
                plotted, task, recipe, run.share(1 / (stages + 1 - count)), f"plots, {count} unfrozen"
            )
