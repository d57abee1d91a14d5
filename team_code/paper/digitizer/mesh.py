"""Fitting a mesh to a picture's grid lines.

A mesh gives, for the middle of every 5 mm square of paper (a cell), the pixel (x, y) that shows it.
`lines` is the picture as `straightening.fine_lines` gives it.
"""

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.sparse.linalg import spsolve

CELL_MM = 5
SEARCH_PX_PER_MM = 5
REACH_MM = 320  # From the middle of the picture.
CLEAR = 0.6  # The coherence of a cell that surely shows grid.
HARMONICS = (2, 3, 5)  # Of the 5 mm lines. The first is left out, because ink pulls its phase about.
LEAST_CELLS = 100
MOST_ROUNDS = 12
MATCHES = 0.45  # How alike the usual cell one is that shows the grid.
FEW_CELLS = 12
STIFFNESS = 0.15


def resample(
    image: NDArray, mesh: NDArray, px_per_mm: int, interpolation: int, outside: list[float]
) -> NDArray:
    dense = cv2.resize(mesh.astype(np.float32), None, fx=CELL_MM * px_per_mm, fy=CELL_MM * px_per_mm)
    return cv2.remap(image, dense, None, interpolation, borderValue=outside)


def cell_numbers(rows: int, columns: int) -> NDArray:
    return np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=2).astype(np.float64)


def mesh_of(view: NDArray, shape: tuple[int, ...]) -> NDArray | None:
    """A mesh over the whole picture, or None for a view too slanted or too near to be a page's."""
    corners = np.array([[0, 0, 1], [shape[1], 0, 1], [0, shape[0], 1], [shape[1], shape[0], 1]]) @ view.T
    if corners[:, 2].min() < 0.3 or np.linalg.det(view) <= 0:
        return None
    millimetres = (corners[:, :2] / corners[:, 2:]).clip(-REACH_MM, REACH_MM)
    first = millimetres.min(axis=0) - 2 * CELL_MM
    columns, rows = ((millimetres.max(axis=0) - first) // CELL_MM + 4).astype(int)
    return cv2.perspectiveTransform(first + CELL_MM * cell_numbers(rows, columns), np.linalg.inv(view))


def fit_mesh(mesh: NDArray, lines: NDArray) -> tuple[NDArray, NDArray] | None:
    """From a first guess to the mesh that follows the grid, and the cells that show it. None if few do."""
    mesh, coherence = tighten(mesh, lines)
    if (coherence > CLEAR).sum() < LEAST_CELLS / 2:
        return None
    mesh, clear = follow_grid(mesh, lines)
    if clear.sum() < LEAST_CELLS:
        return None
    mesh, clear = without_slips(mesh, lines, clear)
    # A mesh can bend to follow noise too, so a stiffer one that fits nearly as well is the better guess.
    best = fit_of(mesh, lines, clear)
    if fit_of(flat := flattened(mesh, clear), lines, clear) > 0.92 * best:
        return flat, clear
    if fit_of(stiff := plate_through(mesh, clear.astype(float), 30), lines, clear) > 0.975 * best:
        return stiff, clear
    # Where the paper bends sharply, only the bold lines can still be followed.
    for _ in range(3):
        if (coarse := along_bold_lines(mesh, lines, clear)) is None:
            break
        bent, bent_clear = follow_grid(coarse, lines)
        if bent_clear.sum() < clear.sum() + FEW_CELLS:
            break
        mesh, clear = bent, bent_clear
    return mesh, clear


def cell_waves(mesh: NDArray, lines: NDArray) -> NDArray:
    """The harmonics of the lines in each cell, by (x or y, row, column, harmonic from 0 to 5)."""
    rows, columns = mesh.shape[:2]
    side = CELL_MM * SEARCH_PX_PER_MM
    cells = resample(lines, mesh, SEARCH_PX_PER_MM, cv2.INTER_LINEAR, [0]).reshape(rows, side, columns, side)
    return np.fft.rfft([cells.sum(axis=1), cells.sum(axis=3).transpose(0, 2, 1)])[..., :6]


def tighten(mesh: NDArray, lines: NDArray) -> tuple[NDArray, NDArray]:
    """Move the mesh so that the grid has one phase everywhere. Also gives each cell's coherence, 0 to 1."""
    moved, coherences = mesh.copy(), []
    for axis, waves in zip((1, 0), cell_waves(mesh, lines), strict=True):
        coherence = {harmonic: coherence_of(waves[..., harmonic]) for harmonic in HARMONICS}
        # A higher harmonic is the finer ruler, where the picture resolves it.
        best = max(HARMONICS, key=lambda harmonic: (coherence[harmonic] ** 4).mean() * harmonic**0.3)
        coherences.append(coherence[best])
        shift = -unwrap(smooth(waves[..., best], 0.8), coherence[best] ** 6) / (2 * np.pi * best)
        moved += shift[..., None] * np.gradient(mesh, axis=axis)
    return moved, np.minimum(*coherences)


def along_bold_lines(mesh: NDArray, lines: NDArray, clear: NDArray) -> NDArray | None:
    """Move the cells that are not yet clear by the 5 mm lines alone. None if few of them show any."""
    moved, inner = mesh.copy(), cv2.erode(clear.astype(np.uint8), np.ones((5, 5), np.uint8)) > 0
    ruled = ~clear
    for axis, waves in zip((1, 0), cell_waves(mesh, lines)[..., 1], strict=True):
        waves[inner] = waves[inner].mean() if inner.any() else 0
        coherence = coherence_of(waves)
        ruled &= coherence > 0.4
        shift = -unwrap(smooth(waves, 0.6), coherence**4) / (2 * np.pi)
        moved += ((shift - np.median(shift[clear])) * ~inner)[..., None] * np.gradient(mesh, axis=axis)
    return (
        plate_through(moved, (clear | ruled).astype(float), 1)
        if main_part(ruled).sum() >= FEW_CELLS
        else None
    )


def without_slips(mesh: NDArray, lines: NDArray, clear: NDArray) -> tuple[NDArray, NDArray]:
    """Move back the parts of a mesh that follow the fine lines, but whole millimetres from their place."""
    for _ in range(2):
        moved, steady = mesh.copy(), clear.copy()
        for axis, waves in zip((1, 0), cell_waves(mesh, lines), strict=True):
            slips = slips_of(waves, clear)
            moved += (slips / CELL_MM)[..., None] * np.gradient(mesh, axis=axis)
            # The cells on either side of a slip are somewhere between the two.
            steady &= maximum_filter(slips, 5) == minimum_filter(slips, 5)
        if (steady & (moved != mesh).any(axis=2)).sum() < FEW_CELLS or steady.sum() < LEAST_CELLS:
            break
        mended, mended_clear = follow_grid(plate_through(moved, steady.astype(float), STIFFNESS), lines)
        if mended_clear.sum() < LEAST_CELLS or fit_of(mended, lines, clear) < 1.01 * fit_of(
            mesh, lines, clear
        ):
            break
        mesh, clear = mended, mended_clear
    return mesh, clear


def slips_of(waves: NDArray, clear: NDArray) -> NDArray:
    """For each cell, by how many millimetres its bold line is from where most cells have theirs."""
    harmonics = np.arange(1, CELL_MM)
    fine_lines = (np.arange(CELL_MM) - np.angle(waves[clear, CELL_MM].sum()) / (2 * np.pi)) / CELL_MM
    local = np.stack([smooth(waves[..., each] * clear, 1.5) for each in harmonics], axis=2)
    boldest = (local @ np.exp(2j * np.pi * harmonics[:, None] * fine_lines)).real.argmax(axis=2)
    return (boldest - np.bincount(boldest[clear]).argmax() + 2) % CELL_MM - 2


def follow_grid(mesh: NDArray, lines: NDArray) -> tuple[NDArray, NDArray]:
    """Match each cell with the page's usual cell, and bend the mesh smoothly through the matches.

    Beyond them it runs straight on, so each round reaches further into a bent corner.
    Also gives the cells that show the grid.
    """
    matched = 0
    for _ in range(MOST_ROUNDS):
        (right, across), (down, along) = map(best_shifts, cell_waves(mesh, lines))
        quality = np.minimum(across, along)
        clear = main_part(quality > MATCHES)
        if clear.sum() < LEAST_CELLS:
            break
        target = (
            mesh + right[..., None] * np.gradient(mesh, axis=1) + down[..., None] * np.gradient(mesh, axis=0)
        )
        mesh = plate_through(target, clear * quality**2, STIFFNESS)
        before, matched = matched, int(clear.sum())
        if matched < 1.002 * before + 1:
            break
    return mesh, clear


def best_shifts(waves: NDArray) -> tuple[NDArray, NDArray]:
    """How far, in cells, each cell's lines are from their usual place, and how alike they then are."""
    harmonics, shifts = np.arange(1, 6), np.linspace(-0.5, 0.5, 201)
    # Ink pulls the low harmonics about more than the high ones.
    local = np.stack([smooth(waves[..., each], 0.8) * each**0.5 for each in harmonics], axis=2)
    usual = local.mean(axis=(0, 1))
    usual /= np.linalg.norm(usual) + 1e-9
    match = ((local * usual.conj()) @ np.exp(2j * np.pi * harmonics[:, None] * shifts)).real
    best = (match * (1 - 0.8 * np.abs(shifts))).argmax(axis=2)
    energy = (
        cv2.GaussianBlur((np.abs(waves[..., 1:]) ** 2 @ harmonics).astype(np.float32), (0, 0), 0.8) ** 0.5
    )
    return shifts[best], np.take_along_axis(match, best[..., None], 2)[..., 0] / (
        energy + 0.1 * energy.mean() + 1e-6
    )


def main_part(cells: NDArray) -> NDArray:
    """The large patches. A small one far off may have matched by chance, or a whole square out."""
    opened = cv2.morphologyEx(cells.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    _, parts, stats, _ = cv2.connectedComponentsWithStats(opened)
    areas = stats[:, cv2.CC_STAT_AREA] * (np.arange(len(stats)) > 0)
    return (areas > 0.1 * areas.max())[np.asarray(parts, np.int32)]


def plate_through(mesh: NDArray, weights: NDArray, stiffness: float) -> NDArray:
    """The mesh as a thin plate would take it on."""
    plane = flattened(mesh, weights > 0)
    system = stiffness * bending_of(*weights.shape)
    system[0] += weights.ravel() + 1e-6
    bends = solveh_banded(system, (weights[..., None] * (mesh - plane)).reshape(-1, 2), lower=True)
    return plane + bends.reshape(mesh.shape)


@lru_cache(maxsize=1)
def bending_of(rows: int, columns: int) -> NDArray:
    """The energy of a thin plate, as a quadratic form: its main diagonal, then those below it."""
    down, across = (
        [sparse.csr_matrix(np.diff(np.eye(count), order, axis=0)) for order in range(3)]
        for count in (rows, columns)
    )
    terms = [sparse.kron(down[order], across[2 - order]) for order in (0, 1, 1, 2)]
    lower = sparse.tril(sum(term.T @ term for term in terms), format="coo")
    diagonals = np.zeros((2 * columns + 1, rows * columns))
    diagonals[lower.row - lower.col, lower.col] = lower.data
    return diagonals


def fit_of(mesh: NDArray, lines: NDArray, clear: NDArray) -> float:
    """How sharp the grid is when all cells are laid on one another."""
    return float(np.abs(cell_waves(mesh, lines)[:, clear, 1:].mean(axis=1)).sum(axis=1).prod() ** 0.5)


def smooth(waves: NDArray, cells: float) -> NDArray:
    return cv2.GaussianBlur(waves.real, (0, 0), cells) + 1j * cv2.GaussianBlur(waves.imag, (0, 0), cells)


def coherence_of(waves: NDArray) -> NDArray:
    """Near 1 where the phase runs evenly from cell to cell both ways, and near 0 in noise."""
    unit = waves / (np.abs(waves) + 0.2 * np.abs(waves).mean() + 1e-6)
    steps = [unit * np.roll(unit, 1, axis).conj() for axis in (0, 1)]
    evenness = [np.abs(smooth(step, 1.5)) / (smooth(np.abs(step), 1.5).real + 0.05) for step in steps]
    return np.minimum(*evenness)


def unwrap(waves: NDArray, weights: NDArray) -> NDArray:
    """The phase without its jumps, by weighted least squares. It carries on smoothly where weights are 0."""
    rows, columns = waves.shape
    number = np.arange(waves.size).reshape(rows, columns)
    first = np.concatenate([number[:, :-1].ravel(), number[:-1].ravel()])
    second = np.concatenate([number[:, 1:].ravel(), number[1:].ravel()])
    identity = sparse.identity(waves.size, format="csr")
    difference = identity[second] - identity[first]
    steps = np.angle(waves.flat[second] * waves.flat[first].conj())
    trust = np.minimum(weights.flat[first], weights.flat[second])
    normal = difference.T @ sparse.diags(trust + 1e-4) @ difference + 1e-8 * identity
    return spsolve(normal.tocsc(), difference.T @ (trust * steps)).reshape(rows, columns)


def flattened(mesh: NDArray, clear: NDArray) -> NDArray:
    """The mesh of the plane that is nearest to the clear cells."""
    cells = cell_numbers(*clear.shape)
    view, _ = cv2.findHomography(cells[clear], mesh[clear])
    return mesh if view is None else cv2.perspectiveTransform(cells, view)
