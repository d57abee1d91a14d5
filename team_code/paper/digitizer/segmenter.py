"""A small U-Net that finds traces, column borders, pulses, lead names and words on a straightened page."""

from functools import cache
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from team_code.paper.digitizer.marks import MASKS, NAME_CLASSES, Marks
from team_code.paper.images import Pixels
from team_code.speedups import cpu_has_bfloat16, fold_batch_norms

WEIGHTS = Path(__file__).with_name("segmenter.safetensors")
STRIDE = 16
BAND_ROWS = 512  # A page is read in bands, which bounds the memory.
BAND_MARGIN = 48


def convolution(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class Rise(nn.Module):
    """Doubles the resolution, and adds what the way down saw there."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.narrow = nn.Conv2d(inputs, outputs, 1)
        self.mix = convolution(outputs, outputs)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        return self.mix(functional.interpolate(self.narrow(coarse), scale_factor=2).add_(fine))


class Segmenter(nn.Module):
    """No layer works at full resolution, which is what makes it fast: the last one writes 2 x 2 pixels."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(convolution(3, 16, 4, 2), convolution(16, 16)),
                nn.Sequential(convolution(16, 32, 3, 2), convolution(32, 32)),
                nn.Sequential(convolution(32, 64, 3, 2), convolution(64, 64)),
                nn.Sequential(convolution(64, 64, 3, 2), convolution(64, 64), convolution(64, 64)),
            ]
        )
        self.up = nn.ModuleList([Rise(64, 64), Rise(64, 32), Rise(32, 16)])
        self.names = nn.Conv2d(64, len(NAME_CLASSES), 1)
        self.pixels = nn.Conv2d(16, len(MASKS) * 4, 3, padding=1)
        assert self.pixels.bias is not None
        nn.init.constant_(self.pixels.bias, -4)  # Nearly every pixel is paper.

    def forward(self, images: Tensor) -> Tensor:
        """Both kinds of logits end to end, since the training loop takes one output."""
        return torch.cat([part.flatten(1) for part in self.logits(images)], dim=1)

    def logits(self, images: Tensor) -> tuple[Tensor, Tensor]:
        """From uint8 (batch, height, width, RGB) to the logits of `Marks`: by pixel, and of names."""
        levels = [images.permute(0, 3, 1, 2).to(self.pixels.weight.dtype) / 64 - 3]
        for stage in self.down:
            levels.append(stage(levels[-1]))
        by_mm = self.up[0](levels[4], levels[3])
        fine = self.up[2](self.up[1](by_mm, levels[2]), levels[1])
        return functional.pixel_shuffle(self.pixels(fine), 2), self.names(by_mm)


@cache
def shipped_segmenter() -> Segmenter:
    network = Segmenter()
    network.load_state_dict(load_file(WEIGHTS))
    fold_batch_norms(network)
    dtype = torch.bfloat16 if cpu_has_bfloat16() else torch.float32
    return network.to(dtype, memory_format=torch.channels_last)  # type: ignore[call-overload]


def find_marks(page: Pixels) -> Marks:
    """Segment an RGB page at `PX_PER_MM`, whose sides are multiples of `STRIDE`."""
    network = shipped_segmenter()
    pixels, names = torch.empty(len(MASKS), *page.shape[:2]), []
    with torch.inference_mode():
        for top in range(0, len(page), BAND_ROWS):
            above = min(top, BAND_MARGIN)
            band = np.ascontiguousarray(page[top - above : top + BAND_ROWS + BAND_MARGIN])
            by_pixel, by_mm = network.logits(torch.from_numpy(band)[None])
            pixels[:, top : top + BAND_ROWS] = by_pixel[0, :, above : above + BAND_ROWS]
            names.append(by_mm[0, :, above // 8 : (above + BAND_ROWS) // 8].float().softmax(0).numpy())
    line, point, pulse, border = pixels.sigmoid_().numpy()
    return Marks(line, point, pulse, np.concatenate(names, axis=1), border)
