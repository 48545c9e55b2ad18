import numba
import numpy as np
import pytest
from scipy import sparse

from energy import sphere_mesh
from energy.surface.geometry import laplacian, vertex_areas
from mcsim.quench import factors
from mcsim.quench.factors import solve


def screened(screening):
    ball = sphere_mesh(400, "irregular")
    stiffness, masses = laplacian(ball, 0.05), screening * vertex_areas(ball)
    return stiffness + sparse.diags_array(masses), *factors.factors(stiffness, masses)


def product(factor):
    size = len(factor.place)
    lower = sparse.csc_array((factor.values, factor.rows, factor.starts), (size, size)).toarray()
    lower = (lower + np.eye(size))[factor.place]
    return lower / factor.inverses @ lower.T


def test_with_nothing_left_out_it_is_the_matrix(monkeypatch):
    monkeypatch.setattr(factors, "_NEGLIGIBLE", 1e-9)
    matrix, factor = screened(5.0)
    assert product(factor) == pytest.approx(matrix.toarray(), abs=1e-5)


@pytest.mark.parametrize("screening", [0.5, 15.0, 500.0])
def test_an_incomplete_one_keeps_the_row_sums_and_nearly_the_spectrum(screening):
    matrix, factor = screened(screening)
    near = product(factor)
    assert near.sum(axis=1) == pytest.approx(matrix.sum(axis=1), rel=1e-3)
    ratios = np.linalg.eigvals(np.linalg.solve(near, matrix.toarray())).real
    assert ratios.min() > 0.99 and ratios.max() < 2


def test_one_that_would_grow_too_large_leaves_more_out(monkeypatch):
    monkeypatch.setattr(factors, "_NEGLIGIBLE", 1e-9)
    ball = sphere_mesh(2562)
    (factor,) = factors.factors(laplacian(ball), vertex_areas(ball))
    assert 20 < len(factor.rows) / 2562 <= 40 and (factor.inverses > 0).all()


@pytest.mark.parametrize("kind, lanes", [(np.float64, 4), (np.float32, 16)])
def test_a_solve_undoes_the_product(kind, lanes):
    factor = screened(15.0)[1]
    wanted = np.random.default_rng(0).standard_normal((400, lanes))
    x = np.empty((400, lanes), kind)
    x[factor.place] = product(factor) @ wanted
    numba.njit(lambda factor, x: solve(factor, x))(factor, x)
    assert x[factor.place] == pytest.approx(wanted, abs=1e-4)
