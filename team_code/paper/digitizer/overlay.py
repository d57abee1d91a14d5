"""The picture of what was read, drawn on top of the straightened page."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.drawing import polylines, stroke
from team_code.paper.images import Pixels

DOUBTFUL = 0.5
SURE_COLOURS = ((0, 90, 255), (0, 150, 60))  # Neighbours differ, so that a swapped wave shows.
DOUBTFUL_COLOURS = ((240, 100, 0), (210, 0, 150))


@dataclass(frozen=True, eq=False)
class Piece:
    """One printed stretch of a lead, as points in pixels. `y` is NaN where there was no ink."""

    row: int
    column: int
    x: NDArray
    y: NDArray


def draw_overlay(page: Pixels, pieces: list[tuple[str, Piece]], confidence: dict[str, float]) -> Pixels:
    image = np.asarray(cv2.convertScaleAbs(page, alpha=0.75, beta=64), np.uint8)
    labels = []
    for lead, piece in pieces:
        if np.isfinite(piece.y).any():
            colours = SURE_COLOURS if confidence[lead] >= DOUBTFUL else DOUBTFUL_COLOURS
            colour = colours[(piece.row + piece.column) % 2]
            stroke(image, polylines(piece.x, piece.y), colour)
            corner = (piece.x[0] + 12 * PX_PER_MM, np.nanmedian(piece.y) + 4 * PX_PER_MM)
            labels.append((corner, f"{lead}  {confidence[lead]:.2f}", colour))
    sheet = Image.fromarray(image)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(3.5 * PX_PER_MM)
    for corner, text, colour in labels:
        pen.text(corner, text, colour, font, stroke_width=2, stroke_fill="white")
    return np.array(sheet)
