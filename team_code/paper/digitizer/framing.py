"""Finding the page in a picture: without borders, which way it lies, and at what scale if it has no grid."""

import cv2
import numpy as np

from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.digitizer.segmenter import STRIDE
from team_code.paper.digitizer.straightening import Straightened, shrink
from team_code.paper.images import Pixels

PLAIN = 6  # Grey levels. A row or column of pixels that varies less holds nothing.
KEPT_MARGIN = 0.02


def without_margins(image: Pixels) -> Pixels:
    """Crop plain margins, such as the bars of a screenshot, which would only cost resolution."""
    step = max(max(image.shape) // 600, 1)
    grey = image[::step, ::step, 1]
    spans = []
    for axis in (1, 0):
        used = np.flatnonzero(np.ptp(grey, axis=axis) > PLAIN) * step
        if len(used) < 2:
            return image
        margin = round(KEPT_MARGIN * max(image.shape))
        spans.append(slice(max(used[0] - margin, 0), used[-1] + margin))
    return np.ascontiguousarray(image[spans[0], spans[1]])


def without_black_areas(straight: Straightened) -> Straightened:
    """Paint over a black border or a blacked-out name, whose edges would pass for traces."""
    grey = straight.page[::4, ::4, 1]
    paper = np.median(straight.page[straight.gridded][::8, ::8], axis=(0, 1))
    dark = (grey < 0.25 * paper[1]).astype(np.uint8)
    # In half millimetres: a block, or a band that is thicker and longer than any trace can fill.
    block, band = (
        cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones(size, np.uint8)) for size in ((7, 7), (3, 41))
    )
    black = np.maximum(block, band)
    if black.any():
        wider = cv2.dilate(black, np.ones((3, 3), np.uint8))
        covered = cv2.resize(wider, straight.page.shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0
        straight.page[covered], straight.shown[covered] = paper, 0
    return straight


def ink_of(page: Pixels) -> np.ndarray:
    """The darkest thin lines."""
    grey = page.max(axis=2)
    darkness = cv2.subtract(cv2.blur(grey, (15, 15)), cv2.blur(grey, (2, 2)))
    return darkness > max(np.percentile(darkness[::3, ::3], 98), 20)


def lies_across(page: Pixels) -> bool:
    """Whether the traces run from side to side: their baselines then heap ink into a few rows of pixels."""
    ink = ink_of(np.ascontiguousarray(page[::2, ::2])).astype(np.float32)

    def heaping(profile: np.ndarray) -> float:
        # Wide enough to hold a wandering baseline, and to even out the grid and single beats.
        smooth = np.convolve(profile, np.ones(5 * PX_PER_MM // 2), "valid")
        return float(np.percentile(smooth, 90) / (np.median(smooth) + 0.2 * smooth.mean() + 1e-6))

    height, width = ink.shape
    return heaping(ink.sum(axis=1)) * (width / height) ** 0.5 >= heaping(ink.sum(axis=0))


def without_grid(image: Pixels, px_per_mm: float) -> Straightened:
    """The picture at a scale that the caller guesses, turned until its baselines are level."""
    small = shrink(image, 900 / max(image.shape))
    y, x = np.nonzero(ink_of(small))
    if len(x) and not lies_across(small):
        x, y = y, -x
    angles = np.linspace(-8, 8, 81)
    across = [np.rint(y - x * np.tan(angle)).astype(int) for angle in np.radians(angles)]
    sharpness = np.array([(np.bincount(each - each.min(initial=0)) ** 2.0).sum() for each in across])
    # Wandering baselines blur the measure, so a page that is nearly level is left as it is.
    angle = angles[sharpness.argmax()] if sharpness.max() > 1.15 * sharpness[len(angles) // 2] else 0

    source = shrink(image, PX_PER_MM / px_per_mm)
    zoom = PX_PER_MM / px_per_mm * len(image) / len(source)
    size = [STRIDE * int(np.ceil(side * zoom / STRIDE)) for side in source.shape[1::-1]]
    middle = np.array(source.shape[1::-1]) / 2
    view = cv2.getRotationMatrix2D(tuple(middle), float(angle), zoom)
    view[:, 2] += np.array(size) / 2 - middle
    paper = np.median(source[::16, ::16], axis=(0, 1)).tolist()
    page = cv2.warpAffine(source, view, size, flags=cv2.INTER_CUBIC, borderValue=paper)
    shown = cv2.warpAffine(np.ones(source.shape[:2], np.uint8), view, size, flags=cv2.INTER_NEAREST)
    return Straightened(np.asarray(page, np.uint8), shown, (slice(0, size[1]), slice(0, size[0])))
