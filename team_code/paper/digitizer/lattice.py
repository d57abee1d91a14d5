"""A first guess at the grid's spacing, turn and perspective, from the spectra of patches of the picture."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.optimize import least_squares

LONG_SIDE_MM = (140, 700)  # How much of the world the picture's long side may span.
PATCHES_ALONG = 7
STEP = 0.01  # Between the frequencies tried, in their logarithm.
HARMONIC_WEIGHTS = {1: 1.0, 2: 0.7, 3: 0.5, 4: 0.5, 5: 1.5}  # The fifth is the 1 mm ruling.
LEAST_SCORE = 2.5
CLOSE_UP_MM = 360


def guess_view(lines: NDArray) -> NDArray | None:
    """The homography from pixels to millimetres on the paper, or None if nothing repeats like a grid."""
    long_side = max(lines.shape)
    side = min(cv2.getOptimalDFTSize(long_side // PATCHES_ALONG), *lines.shape)
    lowest, highest = (span / 5 / long_side for span in LONG_SIDE_MM)
    frequencies = lowest * np.exp(np.arange(0, np.log(highest / lowest), STEP))
    corners = [
        (x, y)
        for y in np.linspace(0, lines.shape[0] - side, round(1.3 * lines.shape[0] / side)).astype(int)
        for x in np.linspace(0, lines.shape[1] - side, round(1.3 * lines.shape[1] / side)).astype(int)
    ]
    scores = comb_scores([lines[y : y + side, x : x + side] for x, y in corners], frequencies)
    places = (np.array(corners) + side / 2 - np.array(lines.shape[::-1]) / 2) / long_side

    waves, strengths = [], []
    for angle, step in commonest_rulings(scores):
        angles, steps = (
            np.arange(angle - 16, angle + 17),
            np.arange(step - 22, step + 23).clip(0, scores.shape[2] - 1),
        )
        near = scores[:, angles % 180][:, :, steps].reshape(len(scores), -1)
        best_angle, best_step = np.divmod(near.argmax(axis=1), len(steps))
        turn = np.radians(angles[best_angle])
        waves.append(np.stack([np.cos(turn), np.sin(turn)], axis=1) * frequencies[steps[best_step], None])
        strengths.append(near.max(axis=1))
    gridded = np.min(strengths, axis=0) > LEAST_SCORE
    if gridded.sum() < 4:
        return None
    view = fit_view(places[gridded], np.stack(waves, axis=1)[gridded] * 5 * long_side)
    span = np.sqrt(abs(np.linalg.det(view[:2, :2])))
    if span > CLOSE_UP_MM and long_side / span < 2.5:
        view[:2] /= 5  # No page can be read so small, so these are the 1 mm lines of a close-up.
    centring = np.array([[1, 0, -lines.shape[1] / 2], [0, 1, -lines.shape[0] / 2], [0, 0, long_side]])
    return view @ centring / long_side


def comb_scores(patches: list[NDArray], frequencies: NDArray) -> NDArray:
    """How much each patch looks ruled, by (patch, degree, frequency of the 5 mm lines)."""
    side = len(patches[0])
    below, above = round(np.log(2) / STEP), round(np.log(5.5) / STEP)
    radii = side * frequencies[0] * np.exp(STEP * np.arange(-below, len(frequencies) + above))
    turns = np.radians(np.arange(180))[:, None]
    x, y = (side // 2 + radii * np.cos(turns)).astype(np.float32), (radii * np.sin(turns)).astype(np.float32)
    window = cv2.createHanningWindow((side, side), cv2.CV_32F)

    def at(polar: NDArray, harmonic: float) -> NDArray:
        return polar[:, below + round(np.log(harmonic) / STEP) :][:, : len(frequencies)]

    scores = []
    for patch in patches:
        spectrum = np.fft.fftshift(np.abs(np.fft.rfft2(patch * window, axes=(1, 0))), axes=1)
        polar = cv2.remap(spectrum, x, y, cv2.INTER_LINEAR)
        floor = cv2.blur(polar.mean(axis=0, keepdims=True), (41, 1)) + 0.01 * side
        # A logarithm would flatten the peaks until the grid's diagonals scored as well as its lines.
        polar = np.sqrt(polar / floor + 1)
        # Peaks count only by how far they rise over the gaps between them: a trace fills those too.
        scores.append(
            sum(
                weight * (at(polar, k) - (at(polar, k - 0.5) + at(polar, k + 0.5)) / 2)
                for k, weight in HARMONIC_WEIGHTS.items()
            )
        )
    return np.array(scores)


def commonest_rulings(scores: NDArray) -> list[tuple[int, int]]:
    """(degree, frequency step) of the two crossing rulings, the first pointing right and the second down."""
    tolerant = np.mean([cv2.dilate(score, np.ones((5, 7), np.uint8)) for score in scores], axis=0)
    tolerant += scores.mean(axis=0)
    partner = np.roll(maximum_filter(tolerant, (31, 31), mode=("wrap", "nearest")), 90, axis=0)
    angle, step = np.unravel_index((tolerant + 0.9 * partner).argmax(), tolerant.shape)
    angles, steps = (
        np.arange(angle + 75, angle + 106),
        np.arange(step - 15, step + 16).clip(0, scores.shape[2] - 1),
    )
    row, column = np.divmod(tolerant[angles % 180][:, steps].argmax(), len(steps))
    rulings = [((angle + 45) % 180 - 45, step), ((angles[row] + 45) % 180 - 45, steps[column])]
    return sorted((int(angle), int(step)) for angle, step in rulings)


def fit_view(places: NDArray, slopes: NDArray) -> NDArray:
    """The homography through the origin whose derivatives at `places` are `slopes`, (place, 2, 2)."""
    typical = np.median(slopes, axis=0)
    scale = np.linalg.norm(typical)

    def misfit(values: NDArray) -> NDArray:
        linear, lean = values[:4].reshape(2, 2) * scale, values[4:]
        depth = (1 + places @ lean)[:, None, None]
        return ((linear / depth - (places @ linear.T)[:, :, None] * lean / depth**2 - slopes) / scale).ravel()

    values = np.array([*typical.ravel() / scale, 0, 0])
    for tolerance in (0.05, 0.01):
        values = least_squares(misfit, values, loss="cauchy", f_scale=tolerance, max_nfev=20).x
    return np.array([[*values[:2] * scale, 0], [*values[2:4] * scale, 0], [*values[4:], 1]])
