"""Straightening a page by its grid: rotation, perspective, curl and scale in one mapping."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from team_code.paper.digitizer.lattice import guess_view
from team_code.paper.digitizer.marks import PX_PER_MM
from team_code.paper.digitizer.mesh import CELL_MM, fit_mesh, mesh_of, resample
from team_code.paper.images import Pixels

SEARCH_LONG_SIDE = 1800
NEAR_CELLS, HEAD_CELLS, FOOT_CELLS = 3, 11, 2  # Kept around the grid: for tall waves, and for print.


@dataclass(frozen=True, eq=False)
class Straightened:
    """A page at `PX_PER_MM`, square to its grid. Its sides are multiples of 10 mm, as the segmenter needs."""

    page: Pixels
    shown: NDArray  # Which pixels lie within the picture. The rest are filled in.
    gridded: tuple[slice, slice]  # The rows and columns that can hold traces. Around them is only print.

    def turned(self, turns: int) -> "Straightened":
        """By quarter turns to the left, keeping only the margins that hold a page's head and foot."""
        (rows, columns), (height, width) = self.gridded, self.shown.shape
        for _ in range(turns):
            rows, columns = slice(width - columns.stop, width - columns.start), rows
            height, width = width, height
        bottom = min(rows.stop + FOOT_CELLS * CELL_MM * PX_PER_MM, height)
        page, shown = (np.rot90(part, turns)[:bottom, columns] for part in (self.page, self.shown))
        return Straightened(np.ascontiguousarray(page), shown, (rows, slice(0, page.shape[1])))


def straighten(image: Pixels) -> Straightened | None:
    """None if the picture shows no grid."""
    small = shrink(image, SEARCH_LONG_SIDE / max(image.shape))
    lines = fine_lines(small)
    view = guess_view(lines)
    if view is None or (mesh := mesh_of(view, lines.shape)) is None:
        return None
    if (fitted := fit_mesh(mesh, lines)) is None:
        return None
    mesh, clear = fitted
    inside = np.asarray(((mesh >= 0) & (mesh < small.shape[1::-1])).all(axis=2))
    (rows, gridded_rows), (columns, gridded_columns) = (kept_cells(clear, inside, axis) for axis in (1, 0))
    mesh = mesh[rows, columns]

    px_per_mm = np.median(np.linalg.norm(np.diff(mesh, axis=1), axis=2)) / CELL_MM * len(image) / len(small)
    source = shrink(image, 1.15 * PX_PER_MM / px_per_mm)
    mesh = (mesh + 0.5) * np.divide(source.shape[1::-1], small.shape[1::-1]) - 0.5
    paper = np.median(source[::16, ::16], axis=(0, 1)).tolist()
    shown = resample(np.ones(source.shape[:2], np.uint8), mesh, PX_PER_MM, cv2.INTER_NEAREST, [0])
    page = resample(source, mesh, PX_PER_MM, cv2.INTER_CUBIC, paper)
    return Straightened(page, shown, (gridded_rows, gridded_columns))


def kept_cells(clear: NDArray, inside: NDArray, axis: int) -> tuple[slice, slice]:
    """Along one side: the cells to keep, and the pixels of those that are on or near the grid."""
    grid, picture = (
        np.flatnonzero(clear.any(axis=axis)),
        np.flatnonzero(inside.any(axis=axis) | clear.any(axis=axis)),
    )
    count = clear.shape[1 - axis]

    def span(margin: int) -> tuple[int, int]:
        """In pairs of cells."""
        first, last = max(grid[0] - margin, picture[0] - 1, 0), min(grid[-1] + margin, picture[-1] + 1) + 1
        return int(first // 2 * 2), int(min((last + 1) // 2, count // 2) * 2)

    (first, last), near = span(HEAD_CELLS), span(NEAR_CELLS)
    return slice(first, last), slice(*((cell - first) * CELL_MM * PX_PER_MM for cell in near))


def shrink(image: Pixels, scale: float) -> Pixels:
    if scale >= 1:
        return image
    size = [max(1, round(side * scale)) for side in image.shape[1::-1]]
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)


def fine_lines(image: Pixels) -> NDArray:
    """Darkness against the surroundings, evened out and capped so that ink cannot outweigh the grid."""
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32)
    reach = (max(grey.shape) // 80 * 2 + 1,) * 2
    darkness = cv2.blur(grey, reach) - grey
    return (darkness / (cv2.blur(np.abs(darkness), reach) + 1)).clip(-2.5, 2.5)
