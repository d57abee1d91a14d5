"""A per-lead ResNet-34 read by an LSTM, and its baselines (Chen et al. 2019).

See docs/methods/resnet-lstm.md.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from team_code.learning.devices import Batch
from team_code.learning.options import option, within
from team_code.methods.inputs import random_crop
from team_code.methods.layers import ResNet
from team_code.methods.shared.options import ALL_PARTS
from team_code.methods.shared.signal_method import SignalMethod, SignalOptions


@dataclass(frozen=True)
class LstmOptions(SignalOptions):
    width: int = option(8, "Channels of the ResNet's first stage. Not used by lstm")
    kernel: int = option(3, "Length of the ResNet's kernels, in samples. Not used by lstm")
    hidden: int = option(16, "Units of the LSTM in each direction. Not used by lead-resnet")
    crop_seconds: float = within(5.0, 1, 10, meaning="Seconds cut at random from the 10 s in training")
    epochs: int = 5
    batch_size: int = 32


PAPER = {
    **{"rate": 500, "width": 64, "hidden": 64, "crop_seconds": 10, "validation_share": 0.2},
    **{"optimizer": "adam", "learning_rate": 1e-4, "schedule": "constant", "epochs": 50, "batch_size": 16},
}


class LeadFeatures(nn.Module):
    """One ResNet reads each lead alone: (records, 12, samples) to (records, 12, features)."""

    def __init__(self, options: LstmOptions) -> None:
        super().__init__()
        self.resnet = ResNet(1, options.width, options.kernel)

    def forward(self, signal: Tensor) -> Tensor:
        return self.resnet(signal.flatten(0, 1).unsqueeze(1)).unflatten(0, signal.shape[:2])


class AcrossLeads(nn.Module):
    """A bidirectional LSTM with 12 inputs a step: (records, 12, steps) to (records, 2 x hidden, steps)."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(12, hidden, batch_first=True, bidirectional=True)

    def forward(self, leads: Tensor) -> Tensor:
        # A long recurrence adds up rounding errors, so it stays in float32.
        with torch.autocast("cpu" if leads.is_meta else leads.device.type, enabled=False):
            return self.lstm(leads.float().transpose(1, 2))[0].transpose(1, 2)


class ResNetLstm(SignalMethod[LstmOptions]):
    """A ResNet-34 on each lead, and a bidirectional LSTM across the leads (Chen et al. 2019)."""

    presets = {
        "compact": LstmOptions(),
        "paper": LstmOptions().changed(PAPER),
        "shared": LstmOptions(optimizer="muon").changed(ALL_PARTS),
    }

    def crop(self, signal: Tensor) -> Tensor:
        return random_crop(signal, round(self.options.crop_seconds * self.options.rate))

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        return (self.signal_input(batch, training),)

    def head(self, features: int) -> list[nn.Module]:
        return [nn.Flatten(), nn.Linear(features, self.output_count)]

    def build(self) -> nn.Module:
        leads, hidden = LeadFeatures(self.options), self.options.hidden
        return nn.Sequential(leads, AcrossLeads(hidden), *self.head(2 * hidden * leads.resnet.features))


class LeadResNet(ResNetLstm):
    """Baseline of resnet-lstm: the per-lead ResNet-34 without the LSTM."""

    def build(self) -> nn.Module:
        leads = LeadFeatures(self.options)
        return nn.Sequential(leads, *self.head(12 * leads.resnet.features))


class Lstm(ResNetLstm):
    """Baseline of resnet-lstm: the LSTM alone, on raw samples."""

    def build(self) -> nn.Module:
        hidden = self.options.hidden
        return nn.Sequential(AcrossLeads(hidden), nn.AdaptiveAvgPool1d(1), *self.head(2 * hidden))
