"""The compiled step of the active surface, against sparse matrices and a direct solution."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from energy.surface.geometry import laplacian, vertex_areas, vertex_normals
from mcsim.imaging.bending import Sheet


@pytest.fixture
def ball(shapes):
    ball = shapes.spheroid([3, 2.5, 2], 642)
    return ball.moved(ball.positions + np.random.default_rng(0).normal(0, 0.03, (642, 3)))


def test_a_sheet_has_the_geometry_of_its_surface(ball):
    sheet, normals, areas = Sheet.of(ball), vertex_normals(ball), vertex_areas(ball)
    curvature = (laplacian(ball) @ ball.positions * normals).sum(axis=1) / areas
    assert sheet.normals == pytest.approx(normals)
    assert sheet.areas == pytest.approx(areas)
    assert sheet.curvature == pytest.approx(curvature)


@pytest.mark.parametrize("rigidity", [0.0, 1e-3, 0.05])
def test_the_moves_solve_their_equation_to_a_hundredth(ball, rigidity):
    random, sheet, stiffness = np.random.default_rng(1), Sheet.of(ball), laplacian(ball)
    pull, hold = random.normal(size=642), random.uniform(1, 2, 642)
    bending = rigidity * stiffness @ sparse.diags_array(1 / sheet.areas) @ stiffness
    matrix = sparse.csc_array(sparse.diags_array(hold * sheet.areas) + bending)
    force = pull * sheet.areas - rigidity * stiffness @ sheet.curvature
    moves, exact = sheet.moves(pull, hold, rigidity), spsolve(matrix, force)
    assert np.linalg.norm(matrix @ moves - force) <= 0.01 * np.linalg.norm(force)
    assert np.linalg.norm(moves - exact) < 0.05 * np.linalg.norm(exact)


def test_no_force_moves_nothing(ball):
    assert not Sheet.of(ball).moves(np.zeros(642), np.ones(642), 0.0).any()
