"""A run that finds itself on a saddle goes on to a minimum."""

import io
import itertools

import numpy as np
import pytest

from energy import Cell, sphere_mesh
from mcsim import Quench, Setup, Simulation, simulate


@pytest.fixture(scope="module")
def even():
    cell = Cell(da0=0.006, volume=130, shear_modulus=0.3)
    return simulate(Setup(cell=cell, vertices=362, symmetry="icosahedral", n=12))


@pytest.fixture(params=["skeleton", "fluid"])
def setup(request, even):
    """A run whose first quench ends on a saddle."""
    if request.param == "skeleton":
        return Setup(cell=even.shape.cell, start=even.shape, stages=[Quench(tolerance=1e-3)])
    ball, cell = sphere_mesh(252), Cell(skeleton="none", da0=0, kappa_bar=0, volume=135)
    return Setup(cell=cell, start=ball.moved(ball.positions * [4, 4, 2]), stages=[Quench()])


def test_it_ends_lower_and_would_warn_if_it_could_not(setup, monkeypatch):
    result = simulate(setup)
    assert result.shape.converged and result.shape.unstable_modes == 0
    assert not any("saddle" in warning for warning in result.warnings)
    # Each push now fails, so each is taken back.
    monkeypatch.setattr("mcsim.protocol.tasks.escape.Escape._better", lambda *_: False)
    stuck = simulate(setup)
    assert stuck.shape.converged and stuck.shape.unstable_modes > 0
    assert stuck.shape.energies.total > result.shape.energies.total
    assert "is a saddle" in stuck.warnings[-1]


def test_it_resumes_from_any_step_bit_for_bit(setup):
    whole = Simulation(setup)
    rows = [(step.number, step.row) for step in whole.steps()]
    broken, seen = Simulation(setup), []
    while part := list(itertools.islice(broken.steps(), 1)):
        seen += [(step.number, step.row) for step in part]
        np.savez(stream := io.BytesIO(), **broken.snapshot())
        broken = Simulation(setup, dict(np.load(io.BytesIO(stream.getvalue()))), threads=2)
    assert seen == rows
    one, other = whole.result().shape, broken.result().shape
    assert np.array_equal(one.surface.positions, other.surface.positions)
    assert other.unstable_modes == 0


def test_an_imposed_symmetry_stays_on_its_saddle_without_a_warning(even):
    assert even.shape.converged and even.shape.unstable_modes > 0
    assert not any("saddle" in warning for warning in even.warnings)
