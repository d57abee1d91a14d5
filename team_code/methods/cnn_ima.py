"""A binary network per disease on a page's pixels (Gliner et al. 2020). See docs/methods/cnn-ima.md."""

import zlib
from dataclasses import dataclass, replace

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from team_code.learning.devices import Arrays, Batch
from team_code.learning.options import one_of, option, within
from team_code.methods.inputs import uniform
from team_code.methods.per_disease import PAPER, PerDisease, PerDiseaseOptions, binary_head, blocks
from team_code.paper.drawing import draw_page
from team_code.paper.drawing.photo import imitate_photo
from team_code.records.record import LEADS, Record
from team_code.records.standard_leads import standard_leads

PAGE_SIZE = (675, 1450)


@dataclass(frozen=True)
class ImaOptions(PerDiseaseOptions):
    height: int = within(176, 64, 2000, meaning="Height in pixels that a page is resized to")
    width: int = within(480, 128, 4000, meaning="Width in pixels that a page is resized to")
    kernel: int = option(3, "Side of the convolution kernels, in pixels")
    pixels: str = one_of(
        "ink", "rgb", meaning="The input: rgb, or ink (how much darker a pixel is than the paper around it)"
    )
    head: str = one_of(
        "pooled", "flat", meaning="Average the last feature maps (pooled), or flatten them (flat)"
    )
    photo_share: float = within(
        0.4, 0.0, 1.0, meaning="Share of the training signals drawn as imitation photos"
    )
    augment: bool = option(True, "Shift each page and vary its contrast at random in training")
    padded: bool = option(True, "Has no effect here: this method always pads its convolutions")
    epochs: int = 24
    batch_size: int = 32


class CnnIma(PerDisease[ImaOptions]):
    """A binary network per disease, on the pixels of a drawn or photographed page (Gliner et al. 2020)."""

    presets = {
        "compact": ImaOptions(optimizer="muon"),
        "paper": ImaOptions(height=675, width=1450, kernel=7, pixels="rgb", head="flat", dropout=0.2).changed(
            PAPER | {"batch_size": 150, "augment": False}
        ),
    }
    reads_images = True

    def draw(self, record: Record) -> NDArray[np.uint8]:
        return draw_page(replace(record, signal=standard_leads(record), leads=LEADS), size=PAGE_SIZE).image

    def prepare(self, record: Record) -> Arrays:
        return self.prepare_image(self.draw(record), training=False)

    def prepare_for_training(self, record: Record) -> Arrays:
        page, seed = self.draw(record), zlib.crc32(record.signal.tobytes())
        if seed / 2**32 < self.options.photo_share:
            page = imitate_photo(page, seed)
        return self.prepare_image(page, training=True)

    def prepare_image(self, image: NDArray[np.uint8], training: bool) -> Arrays:
        size = (self.options.width, self.options.height)
        if self.options.pixels == "rgb":
            return {"page": np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA))[None]}
        # The grid is usually red, and so faintest in the red channel.
        red = cv2.resize(cv2.extractChannel(image, 0), size, interpolation=cv2.INTER_AREA)
        paper = cv2.morphologyEx(red, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
        return {"page": (255 - np.asarray(cv2.divide(red, cv2.max(paper, 1), scale=255)))[None, :, :, None]}

    def build_one(self) -> nn.Module:
        options = self.options
        channels = 3 if options.pixels == "rgb" else 1
        body = blocks(channels, 8, 7, (options.kernel, options.kernel), replace(options, padded=True))
        body.extend([*([nn.AdaptiveAvgPool2d(1)] if options.head == "pooled" else []), nn.Flatten()])
        features = body.eval()(torch.zeros(1, channels, options.height, options.width)).shape[1]
        return nn.Sequential(body, binary_head(features, options.hidden))

    def inputs(self, batch: Batch, training: bool) -> tuple[Tensor, ...]:
        page = batch["page"].permute(0, 3, 1, 2) / 255
        if training and self.options.augment:
            shift = torch.randint(-16, 17, (2,)).tolist()
            page = page.roll(shift, (2, 3)) * uniform(page, (len(page), 1, 1, 1), 0.7, 1.4)
        return (page,)
