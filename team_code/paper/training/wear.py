"""Putting ink on a random kind of ECG paper, and ageing, creasing and scanning it."""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.drawing import ruling
from team_code.paper.drawing.photo import add_noise, jpeg_loss
from team_code.paper.images import Pixels

DARK_COPY_SHARE = 0.16


def printed_and_worn(ink: NDArray, side_mm: int, random: Generator) -> Pixels:
    """A square of ink (0 to 255) as a scanner or a phone would show it, brought to `PX_PER_MM`."""
    is_dark_copy = random.random() < DARK_COPY_SHARE
    is_coarse = random.random() < 0.5 and not is_dark_copy
    px_per_mm = random.uniform(2.5, 6) if is_coarse else random.uniform(5.5, 9)
    side = round(side_mm * px_per_mm)
    cover = cv2.resize(ink, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    is_faint = random.random() < 0.35 and not is_dark_copy
    strength = random.uniform(0.5, 1) if is_faint else random.uniform(1, 1.3) + 0.5 * is_dark_copy
    if random.random() < 0.3:  # A thermal head prints steep strokes more faintly.
        cover *= 1 - random.uniform(0.2, 0.5) * cv2.blur(cover, (1, 9))
    cover = np.minimum(cover * strength * (1 + 0.08 * blotches(random, side, 12)), 1)
    pen = np.full((side, side, 3), random.uniform(0, 0.2) + random.uniform(0, 0.1, 3), np.float32)
    page = cv2.blendLinear(pen, grid(random, side, side / side_mm), cover, 1 - cover)
    if is_dark_copy:
        return at_reading_scale(dark_copy(page, random), side_mm)
    tint = 1 - random.uniform(0, 0.2, 3) * (random.random() < 0.6)
    lit = cv2.multiply(page, cv2.cvtColor(light(random, side), cv2.COLOR_GRAY2RGB))
    image = cv2.convertScaleAbs(cv2.transform(lit, np.diag(255 * tint)))

    if random.random() < 0.2:
        image = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    if random.random() < 0.5:
        image = cv2.GaussianBlur(image, (5, 5), random.uniform(0.3, 0.5 + 0.07 * px_per_mm))
    if random.random() < 0.2:  # Phones sharpen.
        image = cv2.addWeighted(image, 1.7, cv2.GaussianBlur(image, (5, 5), 1.2), -0.7, 0)
    if random.random() < 0.6:
        image = add_noise(random, image, min(random.exponential(5), 25))
    if random.random() < 0.1 and px_per_mm > 4.5:
        image = photocopied(image, float(np.median(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY))), cover, random)
    if random.random() < 0.5:
        image = jpeg_loss(image, int(random.integers(35, 95)))
    return at_reading_scale(image, side_mm)


def at_reading_scale(image: NDArray, side_mm: int) -> Pixels:
    size = side_mm * PX_PER_MM
    return np.asarray(cv2.resize(image, (size, size), interpolation=cv2.INTER_CUBIC), np.uint8)


def dark_copy(page: NDArray, random: Generator) -> NDArray:
    """A copier or fax set to dark: strokes swell until those of a QRS merge, and the grid turns black."""
    grey: NDArray = cv2.GaussianBlur(cv2.cvtColor(page, cv2.COLOR_RGB2GRAY), (7, 7), random.uniform(0.5, 1.3))
    grey += random.standard_normal(grey.shape, np.float32) * random.uniform(0.005, 0.04)
    # Whoever makes a copy keeps most of the paper white.
    threshold = min(random.uniform(0.7, 0.88), np.percentile(grey[::3, ::3], 38))
    return cv2.cvtColor(255 * (grey > threshold).astype(np.uint8), cv2.COLOR_GRAY2RGB)


def photocopied(image: NDArray, paper: float, cover: NDArray, random: Generator) -> NDArray:
    """In black and white, which breaks up faint strokes and turns the grid into specks."""
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32)
    ink = float(np.median(grey[cover > 0.4])) if (cover > 0.4).any() else 0.3 * paper
    threshold = ink + (paper - ink) * random.uniform(0.3, 0.7)
    grey += random.standard_normal(grey.shape, np.float32) * (paper - ink) * random.uniform(0, 0.12)
    steepness = random.choice([8, 255])
    return cv2.cvtColor(
        ((grey - threshold) * steepness + 128).clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2RGB
    )


def blotches(random: Generator, side: int, count: int) -> NDArray:
    return cv2.resize(
        random.standard_normal((count, count), np.float32), (side, side), interpolation=cv2.INTER_CUBIC
    )


def grid(random: Generator, side: int, px_per_mm: float) -> NDArray:
    """Ruled, dotted or blank paper, as RGB from 0 to 1."""
    page: NDArray = np.ones((side, side, 3), np.float32)
    if random.random() < 0.12:
        return page
    origin, snapped = random.uniform(0, 5 * px_per_mm, 2), random.random() < 0.3
    red = np.array([random.uniform(0.75, 1), random.uniform(0, 0.5), random.uniform(0, 0.5)])
    colours = [red, red, np.full(3, random.uniform(0, 0.5)), random.uniform(0, 0.8, 3)]
    colour, darkness = colours[random.integers(4)], min(random.uniform(0.2, 1.2), 1)
    fine_share = random.uniform(0.1, 1)
    if random.random() < 0.15:  # A photocopy or a black print, whose grid is as dark as the trace.
        colour, darkness, fine_share = np.full(3, random.uniform(0, 0.25)), 1, random.uniform(0.7, 1)
        snapped = random.random() < 0.7
    for step in (1, 5):
        if step == 1 and random.random() < 0.1:
            continue
        width = random.uniform(0.07, 0.22 if step == 1 else 0.35) * px_per_mm
        down, across = (ruling(side, start, step * px_per_mm, width) for start in origin)
        if snapped:  # Plotting programs move each line onto whole pixels.
            down, across = (np.rint(ruling(side, o, step * px_per_mm, max(1, width))) for o in origin)
        if random.random() < 0.5:  # Printing and resampling leave some lines darker than others.
            lines = (np.arange(side) - origin[:, None]) / (step * px_per_mm) + 5.5
            shades = random.uniform(random.uniform(0.3, 0.9), 1, (2, 50)).astype(np.float32)
            down, across = np.take_along_axis(shades, lines.astype(int), 1) * [down, across]
        dotted = random.random() < (0.2 if step == 1 else 0.04)
        cover = np.minimum(2 * np.outer(down, across), 1) if dotted else np.maximum.outer(down, across)
        cover *= np.float32(darkness * (fine_share if step == 1 and not dotted else 1))
        page = cv2.blendLinear(np.full_like(page, colour), page, cover, 1 - cover)
        if random.random() < 0.2:
            colour = random.uniform(0, 0.8, 3)
    if random.random() < 0.2:
        end_grid(page, random, px_per_mm)
    return page


def end_grid(page: NDArray, random: Generator, px_per_mm: float) -> None:
    """Cover one side with a margin, a table or the blank beyond the picture, with or without a frame."""
    angle = random.integers(4) * np.pi / 2 + random.normal(0, 0.1) * (random.random() < 0.5)
    outward = np.array([np.cos(angle), np.sin(angle)]) * len(page)
    along = 2 * outward[::-1] * (1, -1)
    edge = len(page) / 2 + outward * random.uniform(-0.2, 0.45)
    corners = np.array([edge - along, edge + along, edge + along + outward, edge - along + outward], np.int32)
    colours = [(1, 1, 1), page.mean(axis=(0, 1)), random.uniform(0.4, 0.9, 3)]
    cv2.fillConvexPoly(page, corners, np.array(colours[random.integers(3)], float).tolist())
    if random.random() < 0.5:
        width = max(1, round(random.uniform(0.1, 0.35) * px_per_mm))
        cv2.polylines(page, [corners[:2]], False, [random.uniform(0, 0.6)] * 3, width)


def light(random: Generator, side: int) -> NDArray:
    """Brightness from 0 to 1: stains, shadows, creases, and the table beyond the paper's edge."""
    if random.random() < 0.3:
        return np.ones((side, side), np.float32)
    field = 1 + random.uniform(0, 0.08) * blotches(random, side, int(random.integers(2, 9)))
    if random.random() < 0.2:
        field += random.uniform(0, 0.1) * blotches(random, side, int(random.integers(20, 90)))
    axis = np.linspace(-1, 1, side, dtype=np.float32)
    for _ in range(random.integers(3)):
        angle = random.uniform(0, 7) if random.random() < 0.5 else random.integers(4) * np.pi / 2
        distance = np.add.outer(axis * float(np.sin(angle)), axis * float(np.cos(angle))) - random.uniform(
            -1, 1
        )
        if random.random() < 0.5:
            field *= 1 - random.uniform(0, 0.5) * (distance / random.uniform(0.005, 0.3)).clip(0, 1)
        else:
            field *= 1 + random.uniform(-0.3, 0.3) * (1 - np.abs(distance) / random.uniform(0.01, 0.1)).clip(
                0
            )
    return (field * random.uniform(0.55, 1)).clip(0, 1)
