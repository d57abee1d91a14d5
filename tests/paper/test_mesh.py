import numpy as np
import pytest

from team_code.paper.digitizer.mesh import (
    CELL_MM,
    cell_numbers,
    flattened,
    follow_grid,
    plate_through,
    without_slips,
)
from team_code.paper.digitizer.straightening import fine_lines
from team_code.paper.drawing import Style, grid_paper

PX_PER_MM = 6


@pytest.mark.parametrize(("axis", "slip_mm"), [(0, 1), (0, -2), (1, 2)])
def test_a_part_of_the_mesh_that_slipped_by_whole_millimetres_is_moved_back(axis, slip_mm):
    lines = fine_lines(grid_paper((900, 1500), PX_PER_MM, (0, 0), Style()))
    true = (cell_numbers(24, 44) + 2.5) * CELL_MM * PX_PER_MM
    slipped = true.copy()
    slipped[:, 28:, axis] += slip_mm * PX_PER_MM
    clear = follow_grid(true, lines)[1]
    mended = without_slips(slipped, lines, clear)[0]
    assert np.ptp((mended - true)[2:-2, 2:-2, axis]) < 0.2 * PX_PER_MM


@pytest.mark.parametrize("shape", [(7, 11), (11, 7)])
def test_the_plate_is_the_least_squares_balance_of_fit_and_bending(shape):
    random, stiffness = np.random.default_rng(0), 0.5
    mesh = 40 * cell_numbers(*shape) + random.normal(size=(*shape, 2))
    weights = random.uniform(size=shape) * (random.uniform(size=shape) > 0.3)
    plane = flattened(mesh, weights > 0)

    cells = np.eye(weights.size).reshape(*shape, -1)
    curvatures = [np.diff(np.diff(cells, down, axis=0), 2 - down, axis=1) for down in (0, 1, 1, 2)]
    bending = np.concatenate([each.reshape(-1, weights.size) for each in curvatures])
    fit = np.diag(weights.ravel())
    bends = np.linalg.solve(fit + stiffness * bending.T @ bending, fit @ (mesh - plane).reshape(-1, 2))

    assert plate_through(mesh, weights, stiffness) == pytest.approx(
        plane + bends.reshape(mesh.shape), abs=1e-3
    )
