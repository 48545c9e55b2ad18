"""Slopes and conjugate forces against the differences of whole runs."""

from dataclasses import dataclass

import numpy as np
import pytest

from energy import Cell, InputError, Term
from mcsim import Anneal, Quench, Setup, conjugate_force, measure, simulate, slopes
from mcsim.measuring.conjugate import with_cell


@dataclass(frozen=True)
class Well(Term):
    site = "vertex"
    depth: float = 0.3
    height: float = 0.0

    def energy(self, vertex):
        return self.depth * vertex.area * (vertex.z - self.height) ** 2


EXACT = Quench(tolerance=1e-8)


def relaxed(cell, stages=(EXACT,), **more):
    more = {"reference": "oblate:0.9", "vertices": 92} | more
    return simulate(Setup(cell=cell, stages=stages, mesh_free=False, adapt=False, **more))


@pytest.fixture(scope="module")
def shape():
    return relaxed(Cell(da0=0.002, volume=125, skeleton="lim", terms=[Well()])).shape


def rerun(shape, name, step):
    start = with_cell(shape, shape.cell.changed(name, shape.cell.value_of(name) + step))
    return relaxed(start.cell, start=start, reference=None, vertices=None).shape


@pytest.mark.parametrize(
    ("name", "step"),
    [
        *(("volume", 0.05), ("area", 0.05), ("shear_modulus", 0.01), ("kappa", 1e-21)),
        *(("c0", 0.01), ("law.b2", 0.02), ("well.depth", 0.002)),
    ],
)
def test_one_solve_gives_what_two_more_runs_give(shape, name, step):
    less, more = (rerun(shape, name, side * step) for side in (-1, 1))
    before, after = (one.cell.pascal * one.energies.total for one in (less, more))
    assert conjugate_force(shape, name) == pytest.approx((before - after) / (2 * step), rel=1e-3)

    found = slopes(shape, name)
    before, after, ours = measure(less).summary(), measure(more).summary(), found.summary()
    for key in ("diameter_um", "delta_a", "pressure_pa"):
        assert ours[key] == pytest.approx((after[key] - before[key]) / (2 * step), rel=0.01)

    def height(membrane):
        return np.std(membrane.surface.positions[:, 2])

    assert found.of(height) == pytest.approx((height(more) - height(less)) / (2 * step), rel=0.01)


def test_a_cell_follows_a_well_that_moves_and_feels_no_force(shape):
    assert slopes(shape, "well.height").displacement == pytest.approx(
        np.tile([0, 0, 1], (92, 1)), abs=1e-4
    )
    assert conjugate_force(shape, "well.height") == pytest.approx(0, abs=1e-5)


def test_a_number_at_a_kink_has_no_slope(shape):
    assert slopes(shape, "volume").of(lambda one: abs(one.cell.volume - 125)) is None


def test_a_summary_has_the_forces_on_a_users_terms(shape):
    forces = shape.summary()["conjugate_forces"]
    # The energy is proportional to the depth.
    energy = shape.cell.pascal * shape.energies.terms["well"]
    assert forces.keys() == {"well.depth", "well.height"}
    assert forces["well.depth"] == pytest.approx(-energy / 0.3)


def test_what_has_no_slope_is_refused(shape):
    warm = relaxed(shape.cell, [Anneal(sweeps=20)]).shape
    for function in (slopes, conjugate_force):
        with pytest.raises(InputError, match="not quenched"):
            function(warm, "volume")
        with pytest.raises(InputError, match="volume"):
            function(shape, "volum")
        with pytest.raises(InputError, match="parameter"):
            function(shape, "well.width")
    assert "conjugate_forces" not in warm.summary()
