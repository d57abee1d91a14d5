"""The inputs of fusion's networks: waves with their masks, cropped and augmented in training."""

import torch
from torch import Tensor

from team_code.learning.devices import Batch
from team_code.methods.fusion.options import FusionOptions
from team_code.methods.inputs import random_crop
from team_code.methods.layers import as_rows, compressed
from team_code.methods.shared.augment import lead_mixtures, partly_unknown, some_like_another_device
from team_code.methods.shared.windows import RATE

# Short crops cost less and overfit less. The long one keeps the networks used to whole windows.
CROPS = (4 * RATE, 4 * RATE, 8 * RATE)
MASK_VALUE = 0.2  # A known sample's value in the mask. It is about as large as a wave in mV.


def network_inputs(batch: Batch, options: FusionOptions, training: bool) -> tuple[Tensor, ...]:
    """The arguments of `Network.forward`. Without a signal in the batch, the first is empty."""
    partial = round(len(batch["beat"]) * options.partial_share) if training else 0

    def view(key: str) -> Tensor:
        return torch.cat([batch[f"partial_{key}"][:partial], batch[key][partial:]]) if partial else batch[key]

    beat, measurements, patient = view("beat"), view("measurements"), batch["patient"]
    mixtures = lead_mixtures(beat, options.lead_mixing) if training else None
    if training:
        patient = partly_unknown(patient)
    if not options.measurements:
        measurements = torch.full_like(measurements, torch.nan)
    rows = beat[:, :0]
    if "signal" in batch:
        signal = view("signal")
        if training:
            signal = random_crop(signal, CROPS[int(torch.randint(len(CROPS), ()))])
        rows = as_rows(with_mask(signal, mixtures, options.augment_share))
        if options.design == "trio":
            rows = compressed(rows, 4)  # Here, so that the members need not each do it.
    return rows, measurements, patient, with_mask(beat, mixtures, 0)


def with_mask(waves: Tensor, mixtures: Tensor | None, augment_share: float) -> Tensor:
    """The leads, zero where unknown, followed by their masks. They are augmented if `mixtures` is given."""
    known, waves = ~waves.isnan(), waves.nan_to_num()
    if mixtures is not None:
        waves = some_like_another_device(mixtures @ waves, augment_share)
        waves *= known
    return torch.cat([waves, MASK_VALUE * known], dim=1)
