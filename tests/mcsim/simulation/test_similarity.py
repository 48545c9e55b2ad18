"""A membrane has no length of its own, so similar cells must have similar shapes."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from energy import Cell, energies, sphere_mesh
from energy.surface import geometry
from mcsim import Find, Quench, Ramp, Sample, Setup, Simulation, measure, simulate

RADII = [0.1, 50.0, 300.0]


def on_the_mesh(**given):
    return simulate(Setup(**given, mesh_free=False))


def scaled(cell, radius, thicker=False):
    """The similar cell of this radius. Either D grows with the cell, or Δa₀ shrinks."""
    s = radius / cell.radius
    leaflets = {"leaflet_distance": cell.leaflet_distance * s} if thicker else {"da0": cell.da0 / s}
    sizes = {"area": cell.area * s**2, "volume": cell.volume * s**3, "c0": cell.c0 / s}
    return replace(cell, **sizes, **leaflets, shear_modulus=cell.shear_modulus / s**2)


def vesicle(reduced_volume, radius=3.0):
    area, volume = 4 * math.pi * radius**2, 4 / 3 * math.pi * radius**3 * reduced_volume
    return Cell(skeleton="none", da0=0, kappa_bar=0, area=area, volume=volume)


def biconcave():
    """The discocyte of Evans and Fung, Microvasc. Res. 4, 335 (1972)."""
    globe = sphere_mesh(642)
    x, y, z = globe.positions.T
    square = x * x + y * y
    height = z * (0.81 + 7.83 * square - 4.39 * square**2) / 2
    return globe.moved(np.column_stack([3.91 * x, 3.91 * y, height]))


@pytest.fixture(scope="module")
def annealed(small_echinocyte):
    return on_the_mesh(cell=replace(small_echinocyte, c0=0.1), vertices=1002, sweeps=600).shape


@pytest.mark.parametrize(("radius", "thicker"), [(0.1, True), (50.0, False), (300.0, True)])
def test_similar_echinocytes_anneal_to_one_shape(annealed, radius, thicker):
    cell, s = scaled(annealed.cell, radius, thicker), radius / annealed.cell.radius
    shape = on_the_mesh(cell=cell, vertices=1002, sweeps=600).shape
    assert shape.converged and shape.cell == cell
    assert shape.surface.positions / s == pytest.approx(annealed.surface.positions, abs=1e-9)
    plain = energies(shape.surface, cell, shape.reference)
    assert plain.total == pytest.approx(annealed.energies.total, rel=1e-9)
    assert plain.skeleton == pytest.approx(shape.energies.skeleton, rel=1e-9)
    found, usual = (measure(one.surface, one.cell, one.reference) for one in (shape, annealed))
    assert (found.shape_class, found.n_spicules) == (usual.shape_class, usual.n_spicules)
    assert found.body_radius == pytest.approx(s * usual.body_radius, rel=1e-6)
    assert found.balance.residual == pytest.approx(shape.residual, rel=1e-3)


def test_steps_ramps_and_averages_are_at_the_cells_own_size():
    cell = scaled(Cell(da0=0.002, volume=120), 50.0)
    larger = Ramp(parameter="area", to=1.02 * cell.area, steps=1, sweeps=40)
    run = Simulation(
        Setup(cell=cell, vertices=92, sweeps=200, stages=[Find(), larger, Sample(sweeps=400)])
    )
    for step in run.steps():
        assert step.row["area_um2"] == pytest.approx(geometry.area(step.surface))
        assert step.row["volume_um3"] == pytest.approx(geometry.volume(step.surface))
    assert step.row["delta_a"] == pytest.approx(measure(step.surface).summary()["delta_a"])
    (grown,) = run.result().path
    assert geometry.area(grown.surface) == pytest.approx(larger.to, rel=1e-9)
    assert geometry.area(grown.surface.moved(grown.reference)) == pytest.approx(larger.to)
    mean = run.result().averages[0].values["volume_um3"].mean
    assert mean == pytest.approx(cell.volume, rel=1e-3)


@pytest.mark.validate
@pytest.mark.parametrize(("reduced_volume", "prolate"), [(0.8, 1.387), (0.9, 1.189)])
def test_an_inflated_disc_goes_on_to_the_prolate_at_any_size(reduced_volume, prolate):
    """In 8πκ, as the default recipe finds it from a rod. The oblates have 1.449 and 1.215."""
    totals = []
    for seed, radius in enumerate([3.34, *RADII]):
        cell = vesicle(reduced_volume, radius)
        result = on_the_mesh(cell=cell, start=biconcave(), seed=seed, stages=[Quench()])
        assert result.shape.converged and result.shape.contacts == 0
        assert result.shape.unstable_modes == 0 and not result.warnings
        totals.append(result.shape.energies.total)
    assert totals[0] == pytest.approx(8 * np.pi * prolate, rel=0.003)
    assert np.ptp(totals) < 2e-3 * totals[0]


def test_a_rod_on_stretched_triangles_stays_a_prolate():
    """Seifert, Berndl and Lipowsky give 1.646·8πκ; the oblate has 1.700."""
    cell = vesicle(0.7)
    rod = Setup(cell=cell).starts().shape("rod", 642)[0]
    result = on_the_mesh(cell=cell, start=rod, stages=[Quench()])
    assert result.shape.energies.total == pytest.approx(8 * np.pi * 1.646, rel=0.01)
    assert "too uneven" in result.warnings[0]


def test_a_tolerance_that_is_given_stays_in_its_unit():
    cell = scaled(Cell(da0=0.002, volume=120), 50.0)
    loose, tight, usual = (
        on_the_mesh(cell=cell, vertices=162, stages=[pickle.loads(pickle.dumps(stage))])
        for stage in (Quench(tolerance=1e-2), Quench(tolerance=1e-4), Quench())
    )
    assert 1e-2 > loose.shape.residual > 1e-4 > tight.shape.residual > 1e-6
    assert usual.shape.residual < 1e-4 * (Cell().radius / 50) ** 3
    assert "too loose" in loose.warnings[0] and not usual.warnings
    assert Quench().tolerance == 1e-4


@pytest.mark.parametrize("radius", RADII)
def test_a_shape_out_of_balance_is_noticed_at_any_size(annealed, radius):
    cell, s = scaled(annealed.cell, radius, True), radius / annealed.cell.radius
    surface = annealed.surface.moved(s * annealed.surface.positions)
    assert measure(surface, cell, s * annealed.reference).warnings == []
    stiffer = replace(cell, shear_modulus=3 * cell.shear_modulus)
    assert "not in equilibrium" in measure(surface, stiffer, s * annealed.reference).warnings[0]
