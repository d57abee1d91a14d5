"""The networks of the ensemble. Each combines features learnt from the waveform with the measurements."""

from collections.abc import Callable
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor, nn

from team_code.features.measurements import FEATURES
from team_code.features.median_beat import AFTER, BEFORE
from team_code.methods.layers import ConvNorm, Residual, as_rows, compressed, time_mean
from team_code.records.record import INDEPENDENT_LEADS

QUANTILES = (0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.997)
HIDDEN = 256
LEAD_COUNT, BEAT_SAMPLES = len(INDEPENDENT_LEADS), BEFORE + AFTER
CLINICAL_FEATURES, BEAT_FEATURES = 128, 128
LONG_KERNEL = 13  # steps of 0.32 s


class Ramps(nn.Module):
    """A piecewise linear encoding of the measurements, which makes a cut-off such as 60 bpm easy to learn.

    Each measurement becomes a ramp between each two neighbouring quantiles, and a flag for a missing value.
    """

    knots: Tensor
    size = len(FEATURES) * len(QUANTILES)

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("knots", torch.zeros(len(FEATURES), len(QUANTILES)))

    def forward(self, measurements: Tensor) -> Tensor:
        values = measurements[:, :, None]
        ramps = ((values - self.knots[:, :-1]) / self.knots.diff().clamp(min=1e-6)).clamp(0, 1)
        middle = torch.arange(len(QUANTILES) - 1, device=values.device) < len(QUANTILES) // 2
        # Zero at the median, which is also what an unknown measurement gets.
        return torch.cat(
            [(ramps - middle.float()).nan_to_num(), values.isnan().to(ramps.dtype)], dim=2
        ).flatten(1)


def pooled(features: Tensor) -> Tensor:
    """Mean and max pooling over time: the mean for what every beat shows, the maximum for a single beat."""
    return torch.cat([time_mean(features), features.amax(dim=(2, 3))], dim=1)


def widening_blocks(width: int) -> tuple[list[nn.Module], int]:
    """Three residual blocks that each halve the time steps, and the width that they end with."""
    widths = [max(width * thirds // 3, 1) for thirds in (3, 4, 6, 8)]
    return [Residual(narrow, wide, 5, 2) for narrow, wide in pairwise(widths)], widths[-1]


class Network(nn.Module):
    """What every network has: a branch on the measurements, age and sex, and a head.

    The input `rows` holds the 8 independent leads and then their 8 masks, which mark the known samples.
    `beat` holds the median beat in the same way.
    """

    reads_signal = True
    epoch_factor = 1.0  # multiplies the option `epochs`
    frozen_batch_norm = False  # True in fine-tuning, since a small cohort gives poor statistics

    def __init__(self, wave_size: int, outputs: int, dropout: float) -> None:
        super().__init__()
        joined = wave_size + CLINICAL_FEATURES
        self.ramps = Ramps()
        self.clinical = nn.Sequential(
            nn.Dropout(dropout), nn.Linear(Ramps.size + 4, CLINICAL_FEATURES), nn.ReLU()
        )
        self.hidden = nn.Sequential(nn.Dropout(dropout), nn.Linear(joined, HIDDEN), nn.ReLU())
        self.norm = nn.BatchNorm1d(joined)
        self.output = nn.Linear(HIDDEN, outputs)

    @torch.no_grad()
    def start_from(self, knots: Tensor, prevalence: Tensor) -> None:
        """Set the ramps' quantiles, start each target at its prevalence, and the sources' offsets near 0."""
        self.ramps.knots.copy_(knots)
        self.output.weight[len(prevalence) :] *= 0.1
        self.output.bias.zero_()[: len(prevalence)].copy_(prevalence.logit(1e-3))

    @torch.no_grad()
    def inherit(self, earlier: "Network", shared_outputs: dict[int, int]) -> None:
        """Take a trained network's weights. `shared_outputs` maps its outputs to the same ones here."""
        weights = {key: value for key, value in earlier.state_dict().items() if not key.startswith("output.")}
        self.load_state_dict(weights, strict=False)
        self.output.weight.zero_()  # so that a new class's first gradients do not disturb the trunk
        for theirs, ours in shared_outputs.items():
            self.output.weight[ours].copy_(earlier.output.weight[theirs])
            self.output.bias[ours].copy_(earlier.output.bias[theirs])
        self.frozen_batch_norm = True

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        for module in self.modules() if self.frozen_batch_norm else ():
            if isinstance(module, nn.BatchNorm1d | nn.BatchNorm2d):
                module.eval()
        return self

    def wave_features(self, rows: Tensor, beat: Tensor) -> Tensor:
        """The features of the waves, shaped (examples, features)."""
        raise NotImplementedError

    def features(self, waves: Tensor, measurements: Tensor, patient: Tensor) -> Tensor:
        clinical = self.clinical(torch.cat([self.ramps(measurements), patient], dim=1))
        return self.hidden(self.norm(torch.cat([waves, clinical], dim=1)))

    def forward(self, rows: Tensor, measurements: Tensor, patient: Tensor, beat: Tensor) -> Tensor:
        return self.output(self.features(self.wave_features(rows, beat), measurements, patient))


class Member(Network):
    """A residual network on the signal alone: the design `signal`."""

    def __init__(self, width: int, outputs: int, dropout: float = 0.1) -> None:
        blocks, last = widening_blocks(width)
        super().__init__(2 * last, outputs, dropout)
        stem = ConvNorm(2 * LEAD_COUNT, width, 11, 4), nn.ReLU(inplace=True)
        self.trunk = nn.Sequential(*stem, Residual(width, width, 3, 1), *blocks)

    def shapes(self, rows: Tensor) -> Tensor:
        return pooled(self.trunk(rows))

    def head(self, shapes: Tensor, measurements: Tensor, patient: Tensor) -> Tensor:
        return self.output(self.features(shapes, measurements, patient))

    def wave_features(self, rows: Tensor, beat: Tensor) -> Tensor:
        return self.shapes(rows)

    def forward(
        self, rows: Tensor, measurements: Tensor, patient: Tensor, beat: Tensor | None = None
    ) -> Tensor:
        return self.head(self.shapes(rows), measurements, patient)


class WholeBeat(nn.Sequential):
    """One dense layer on the median beat. It needs no convolution, since every beat is aligned on its QRS."""

    def __init__(self, dropout: float, features: int = BEAT_FEATURES) -> None:
        layer = nn.Linear(LEAD_COUNT * BEAT_SAMPLES, features)
        super().__init__(nn.Flatten(), nn.Dropout(dropout), layer, nn.BatchNorm1d(features), nn.ReLU())

    def forward(self, beat: Tensor) -> Tensor:
        return super().forward(compressed(beat[:, :LEAD_COUNT], 8))


class LongRange(nn.Module):
    """A residual convolution over about 4 s, one channel at a time, which relates each beat to the next."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.along = nn.Conv2d(
            width, width, (1, LONG_KERNEL), padding=(0, LONG_KERNEL // 2), groups=width, bias=False
        )
        self.across = ConvNorm(width, width, 1)
        nn.init.constant_(self.across.get_parameter("1.weight"), 0.1)

    def forward(self, features: Tensor) -> Tensor:
        return torch.relu(features + self.across(nn.functional.gelu(self.along(features))))


class SignalNetwork(Network):
    """A residual network on the signal, and a dense layer on the median beat. `rows` is `compressed`."""

    def __init__(self, width: int, outputs: int, dropout: float) -> None:
        blocks, last = widening_blocks(width)
        super().__init__(2 * last + BEAT_FEATURES, outputs, dropout)
        stem = ConvNorm(2 * LEAD_COUNT, width, 11, 4), nn.ReLU(inplace=True)
        self.trunk = nn.Sequential(*stem, *blocks, LongRange(last))
        self.whole_beat = WholeBeat(dropout)

    def wave_features(self, rows: Tensor, beat: Tensor) -> Tensor:
        return torch.cat([pooled(self.trunk(rows)), self.whole_beat(beat)], dim=1)


class DenseNetwork(Network):
    """Dense layers alone, on the median beat and the measurements. It trains in seconds."""

    reads_signal = False
    epoch_factor = 1.6

    def __init__(self, width: int, outputs: int, dropout: float) -> None:
        super().__init__(6 * width, outputs, dropout)
        self.whole_beat = WholeBeat(dropout, 6 * width)

    def wave_features(self, rows: Tensor, beat: Tensor) -> Tensor:
        return self.whole_beat(beat)


class BeatNetwork(Network):
    """A residual network on the median beat, at finer time steps. It is cheap, since a beat is short."""

    reads_signal = False
    epoch_factor = 0.8

    def __init__(self, width: int, outputs: int, dropout: float) -> None:
        super().__init__(2 * BEAT_FEATURES, outputs, dropout)
        widths = (width, width * 3 // 2, 2 * width, 2 * width)
        self.trunk = nn.Sequential(
            ConvNorm(2 * LEAD_COUNT, width, 5, 2),
            nn.ReLU(inplace=True),
            *(Residual(narrow, wide, 3, 2) for narrow, wide in pairwise(widths)),
            nn.Flatten(),
            nn.Dropout(dropout),
            nn.Linear(widths[-1] * BEAT_SAMPLES // 16, BEAT_FEATURES),
            nn.ReLU(),
        )
        self.whole_beat = WholeBeat(dropout)

    def wave_features(self, rows: Tensor, beat: Tensor) -> Tensor:
        waves, known = beat.split(LEAD_COUNT, dim=1)
        fine = self.trunk(as_rows(torch.cat([compressed(waves, 4), known], dim=1)))
        return torch.cat([fine, self.whole_beat(beat)], dim=1)


# The cheap networks come first, so that a tight time limit still leaves a good model.
DESIGNS: dict[str, list[Callable[[int, int, float], Network]]] = {
    "signal": [Member],
    "trio": [DenseNetwork, BeatNetwork, SignalNetwork],
}
