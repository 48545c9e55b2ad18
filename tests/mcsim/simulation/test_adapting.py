"""Runs on a mesh that follows the shape."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
from necked import beads

import echinocyte as ec
from energy.surface import geometry
from energy.surface.intersections import self_intersections
from mcsim.remesh.adaptive import remeshed

BUDDED = ec.Cell(skeleton="none", alpha=0, da0=0, reduced_c0=4.2, reduced_volume=0.8)


@pytest.fixture(scope="module")
def budding(shapes):
    curve = beads(0.89, 0.25, 0.45)
    start = shapes.revolved(curve.real, curve.imag, 642)
    return ec.Setup(cell=BUDDED, start=start, stages=[ec.Quench()], mesh_free=False)


@pytest.fixture(scope="module")
def budded(budding):
    return ec.simulate(budding)


def test_a_bud_that_an_even_mesh_fails_closes_to_two_spheres(budded):
    """Their radii follow from the area and the volume, and a closed neck costs nothing."""
    angles = np.linspace(0, np.pi / 4, 10_001)
    angle = angles[np.abs(np.cos(angles) ** 3 + np.sin(angles) ** 3 - 0.8).argmin()]
    exact = sum(2 * np.pi * (2 - 4.2 * radius) ** 2 for radius in (np.cos(angle), np.sin(angle)))
    shape = budded.shape
    assert shape.converged and shape.adapted and shape.closed and not shape.folds
    assert shape.energies.total == pytest.approx(exact, rel=0.01)
    assert geometry.area(shape.surface) == pytest.approx(BUDDED.area, rel=1e-9)
    assert geometry.volume(shape.surface) == pytest.approx(BUDDED.volume, rel=1e-9)
    assert not len(self_intersections(shape.surface))
    assert any("neck has closed" in warning for warning in budded.warnings)


def test_no_adapt_keeps_the_mesh(budding):
    shape = ec.simulate(replace(budding, adapt=False, stages=[ec.Quench(max_iterations=900)])).shape
    assert not shape.adapted and len(shape.surface.positions) == 642


def test_a_shape_that_would_pass_the_limit_stops_with_its_work_kept(budding, budded):
    stopped = ec.simulate(replace(budding, max_vertices=1500))
    assert not stopped.converged and "the limit is 1,500; raise max_vertices" in stopped.reason
    assert any("limit is 1,500" in warning for warning in stopped.warnings)
    again = ec.simulate(replace(budding, start=stopped.shape, vertices=642))
    assert again.converged
    assert again.energies.total == pytest.approx(budded.energies.total, abs=0.15)


def test_an_adapting_run_resumes_to_the_same_bits(budding, budded):
    broken, sizes = ec.Simulation(budding), set()
    while part := list(itertools.islice(broken.steps(), 3)):
        sizes |= {len(step.surface.positions) for step in part if step.frame}
        np.savez(stream := io.BytesIO(), **broken.snapshot())
        broken = ec.Simulation(budding, dict(np.load(io.BytesIO(stream.getvalue()))), threads=2)
    assert len(sizes) > 3
    assert np.array_equal(broken.result().surface.positions, budded.surface.positions)
    assert np.array_equal(broken.result().sizes, budded.sizes)


def test_a_similar_cell_has_the_same_adapted_shape(budding, budded):
    large = ec.Cell(skeleton="none", alpha=0, da0=0, area=560, reduced_c0=4.2, reduced_volume=0.8)
    found = ec.simulate(replace(budding, cell=large))
    assert found.energies.total == pytest.approx(budded.energies.total, abs=0.15)
    assert found.closed and found.sizes.max() == pytest.approx(2 * budded.sizes.max(), rel=0.2)


def test_a_closed_neck_cannot_be_heated(budding, budded):
    with pytest.raises(ec.ComputationError, match="too thin"):
        ec.simulate(
            replace(budding, start=budded.shape, vertices=642, stages=[ec.Sample(sweeps=40)])
        )


@pytest.mark.parametrize("law", ["none", "lim"])
def test_averages_keep_their_mesh(law):
    cell = ec.Cell(da0=0.002, volume=125, skeleton=law)
    stages = [ec.Anneal(sweeps=100), ec.Quench(), ec.Sample(sweeps=200)]
    run = ec.Simulation(ec.Setup(cell=cell, vertices=162, stages=stages, adapt=True))
    sampled = [step for step in run.steps() if step.row["phase"] in ("equilibrate", "sample")]
    assert len({len(step.surface.positions) for step in sampled}) == 1
    assert run.result().adapted == (law != "none")
    assert run.result().averages[0].values["volume_um3"].mean == pytest.approx(125, rel=0.01)


@pytest.mark.validate
def test_refining_an_adapted_mesh_brings_it_nearer_to_the_answer_without_one():
    cell = ec.Cell(da0=0.002, volume=110, skeleton="lim")
    setup = ec.Setup(cell=cell, reference="oblate:0.95", vertices=362, sweeps=500, adapt=True)
    coarse = ec.simulate(setup)
    fine = ec.simulate(replace(setup, stages=[ec.Find(), ec.Refine(), ec.Quench()]))
    assert len(fine.sizes) == pytest.approx(4 * len(coarse.sizes), rel=0.3)
    exact = fine.mesh_free.energy_kappa["total"]
    assert abs(fine.energies.total - exact) < abs(coarse.energies.total - exact) / 2


def test_a_symmetry_refuses_to_adapt():
    with pytest.raises(ec.InputError, match="leave adapt out"):
        ec.Setup(symmetry="icosahedral", n=32, adapt=True)


@pytest.mark.validate
def test_a_hundred_remeshings_leave_a_discocyte_and_its_species_as_they_were():
    cell, random = {"inclusions": 0.1, "inclusion_c0": 5}, np.random.default_rng(0)
    setup = ec.Setup(preset="healthy", cell=cell, mesh="irregular", mesh_free=False, sweeps=1000)
    first = shape = ec.simulate(setup).shape
    edge = geometry.mean_edges(first.stress_free()).mean()
    for turn in range(100):
        wave = np.sin(shape.reference @ random.standard_normal(3) / 2) * (turn < 97)
        shape = remeshed(shape, edge * 1.4**wave, random, first.stress_free())
    last = ec.simulate(
        ec.Setup(cell=first.cell, start=shape, stages=[ec.Quench()], mesh_free=False)
    )
    assert last.energies.total == pytest.approx(first.energies.total, abs=0.1)
    total = last.measurement.fields["composition"] @ geometry.vertex_areas(last.surface)
    assert total == pytest.approx(0.1 * first.cell.area, rel=1e-10)


@pytest.mark.validate
def test_the_pits_of_a_deep_stomatocyte_converge():
    stages = [ec.Anneal(sweeps=1000), ec.Quench()]
    setup = ec.Setup(preset="healthy", cell={"da0": -0.015}, stages=stages, vertices=1442)
    result = ec.simulate(replace(setup, adapt=True, mesh_free=False))
    assert (
        result.converged
        and result.adapted
        and result.shape_class.startswith(("stomatocyte III", "other (invaginated)"))
    )
