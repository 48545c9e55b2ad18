"""Whole cells that enter a pipette, and vesicles in the pipette and the tweezers."""

import functools

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import echinocyte as ec
from mcsim.experiments.entry import Entry
from mcsim.measuring.reserve import narrowest_bore

CELL = ec.Cell(da0=0.003, volume=105, skeleton="lim")


@functools.cache
def disc():
    setup = ec.Setup(cell=CELL, vertices=252, reference="oblate:0.9", sweeps=500, mesh_free=False)
    return ec.simulate(setup).shape


def run(*stages, **more):
    mesh = {"start": disc(), "vertices": 252, "mesh_free": False}
    return ec.simulate(ec.Setup(cell=CELL, stages=stages, **mesh, **more))


def on_a_vesicle(stage, reduced_volume, vertices=642):
    cell = ec.Cell(skeleton="none", da0=0, kappa_bar=0, reduced_volume=reduced_volume)
    ball = ec.sphere_mesh(vertices)
    mesh = {"start": ball.moved(ball.positions * [1.6, 1, 1]), "mesh_free": False}
    return ec.simulate(ec.Setup(cell=cell, stages=[stage], **mesh))


@pytest.mark.parametrize("length", [0.1, 3, 30])
def test_the_narrowest_bore_is_that_of_a_sausage(length):
    sausage = ec.Cell(area=np.pi * 3 * (length + 3), volume=np.pi * 9 * (length / 4 + 3 / 6))
    assert narrowest_bore(sausage.area, sausage.volume) == pytest.approx(3)


@pytest.mark.parametrize(
    ("share", "pipette", "setup", "finding"),
    [
        (0.999, {}, {}, "forbidden"),
        (1.001, {}, {}, "not found"),
        (1.2, {}, {"max_vertices": 20}, "not found"),
        (1.2, {"entry": False}, {}, "not sought"),
    ],
)
def test_a_null_entry_pressure_says_why(share, pipette, setup, finding):
    stage = ec.Pipette(
        pressures=[0.5], radius=share * narrowest_bore(CELL.area, CELL.volume) / 2, **pipette
    )
    result = run(stage, **setup)
    assert (result.entry_pressure_pa, result.entry_finding) == (None, finding)
    assert any("no suction was found" in w for w in result.warnings) == (finding == "not found")


@pytest.mark.validate
def test_the_cell_stays_out_below_its_entry_pressure_and_enters_above():
    entry = run(ec.Pipette(pressures=[1], radius=2.2)).entry_pressure_pa
    suctions = entry * np.array([0.5, 0.8, 0.93, 1.07])
    rows = run(ec.Pipette(pressures=suctions, radius=2.2, entry=False)).rows
    assert [row["status"] for row in rows] == ["done"] * 3 + ["drawn in"]


def test_a_fit_seeks_the_entry_once_and_a_row_against_it_is_told(monkeypatch):
    cells = []
    monkeypatch.setattr(Entry, "run", lambda _, run, shape: cells.append(shape.cell) or (0.1, None))
    pipette = ec.Pipette(data=[{"pressure_pa": 0.5, "length_um": 1.5}], radius=2.2)
    result = run(pipette, ec.Calibrate(parameters=["shear_modulus"]))
    assert cells == [result.shape.cell]
    assert any("at 0.5 Pa it stayed out" in warning for warning in result.warnings)


@pytest.mark.validate
def test_a_vesicle_has_the_tension_of_laplace():
    """The first row has no suction, and must not lose the vesicle."""
    radius, suction = 1.2, 100
    result = on_a_vesicle(ec.Pipette(pressures=[0, 2, suction], radius=radius), 0.9)
    x = result.row_shapes[-1].surface.positions
    body, tongue = x[x[:, 2] < -1], x[(x[:, 2] > radius / 2) & (x[:, 2] < x[:, 2].max() - radius)]
    *centre, rest = np.linalg.lstsq(np.c_[2 * body, np.ones(len(body))], (body**2).sum(axis=1))[0]
    outer = np.sqrt(rest + np.dot(centre, centre))
    assert np.hypot(*tongue.T[:2]) == pytest.approx(radius, rel=0.007)
    # The skin and this mesh's flat sides each narrow the tongue by 0.5%, and Σ by 1.6 times that.
    expected = suction * radius / (2 * (1 - radius / outer))
    assert result.rows[-1]["tension_un_per_m"] == pytest.approx(expected, rel=0.03)


@pytest.mark.validate
def test_beads_draw_a_tube_out_of_a_vesicle():
    result = on_a_vesicle(ec.Tweezers(forces=[2, 30, 200]), 0.75)
    assert [row["status"] for row in result.rows] == ["done", "drawn out", "drawn out"]


def test_beads_do_their_work_on_a_vesicle():
    """The miss is the mesh's: 13%, 4% and 0.5% at 642, 2,562 and 10,242 vertices."""
    forces = [0.5, 0.75, 1, 1.5, 2]
    result = on_a_vesicle(ec.Tweezers(forces=forces), 0.75, 2562)
    assert {row["status"] for row in result.rows} == {"done"}
    x, energy = ([row[key] for row in result.rows] for key in ("extension_um", "energy_kappa"))
    work = CubicSpline(x, forces).integrate(x[0], x[-1]) / result.shape.cell.pascal
    assert work == pytest.approx(energy[-1] - energy[0], abs=0.3)
