"""A run that finds itself on a saddle goes on to a minimum."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest

from energy import Cell, sphere_mesh
from mcsim import Quench, Setup, Simulation, Stage, simulate
from mcsim.operations.minimise import Minimise
from mcsim.stages import search


@pytest.fixture(scope="module")
def even():
    cell = Cell(da0=0.006, volume=130, shear_modulus=0.3)
    return simulate(Setup(cell=cell, vertices=362, symmetry="icosahedral", n=12, mesh_free=False))


@pytest.fixture(params=["skeleton", "fluid"])
def setup(request, even):
    """A run whose first quench ends on a saddle."""
    if request.param == "skeleton":
        stages = [Quench(tolerance=1e-3)]
        return Setup(cell=even.shape.cell, start=even.shape, stages=stages, mesh_free=False)
    ball, cell = sphere_mesh(252), Cell(skeleton="none", da0=0, kappa_bar=0, volume=135)
    oblate = ball.moved(ball.positions * [4, 4, 2])
    return Setup(cell=cell, start=oblate, stages=[Quench()], mesh_free=False)


class Nudges(Stage):
    def run(self, run, shape):
        saddle = yield from run.do(Minimise(tolerance=1e-3), shape)
        return (yield from search._nudged(run, [saddle]))[0]


@pytest.fixture
def nudged(even):
    """The same saddle, which only the pushes at the end of a search can leave."""
    return Setup(cell=even.shape.cell, start=even.shape, stages=[Nudges()], mesh_free=False)


def test_the_pushes_of_a_search_lead_down_and_leave_a_minimum_as_it_is(even, nudged):
    low = simulate(nudged).shape
    assert low.converged and low.energies.total < even.shape.energies.total - 1
    again = simulate(replace(nudged, start=low)).shape
    assert again.energies.total == pytest.approx(low.energies.total, abs=2e-3)


def test_those_pushes_resume_bit_for_bit(nudged):
    assert restarted_at_every_step(nudged).converged


def test_it_ends_lower_and_would_warn_if_it_could_not(setup, monkeypatch):
    result = simulate(setup)
    assert result.shape.converged and result.shape.unstable_modes == 0
    assert not any("saddle" in warning for warning in result.warnings)
    # Each push now fails, so each is taken back.
    monkeypatch.setattr("mcsim.stages.quench._is_better", lambda *_: False)
    stuck = simulate(setup)
    assert stuck.shape.converged and stuck.shape.unstable_modes > 0
    assert stuck.shape.energies.total > result.shape.energies.total
    assert "is a saddle" in stuck.warnings[-1]


def restarted_at_every_step(setup):
    """The shape of such a run, which must be that of an unbroken one."""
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
    return other


def test_it_resumes_from_any_step_bit_for_bit(setup):
    assert restarted_at_every_step(setup).unstable_modes == 0


def test_an_imposed_symmetry_stays_on_its_saddle_without_a_warning(even):
    assert even.shape.converged and even.shape.unstable_modes > 0
    assert not any("saddle" in warning for warning in even.warnings)
