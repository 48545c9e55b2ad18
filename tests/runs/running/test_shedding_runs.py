"""Shedding in 3D, on a cell so small that it has few spicules."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import echinocyte as ec
from energy.shedding import first_left
from energy.surface import geometry
from mcsim.stages.shed import Shed
from runs.cli import main
from runs.sweep.grid import Grid
from runs.sweep.table import ResultTable

CELL = {"skeleton": "lim", "area": 20, "volume": 6.3, "da0": 0.024, "vesicle_diameter": 400}
SMALL = {"vertices": 492, "sweeps": 300, "seed": 1}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def whole(surface, vesicles):
    """The area, volume and C₀ᵉᶠᶠ − πα·Δa₀/D of a mesh with so many spheres of 0.4 µm on it."""
    area = geometry.area(surface) + abs(vesicles) * math.pi * 0.4**2
    volume = geometry.volume(surface) + vesicles * math.pi * 0.4**3 / 6
    curvature = geometry.vertex_curvatures(surface).sum() + vesicles * 4 * math.pi * 0.4
    return area, volume, -math.pi * 0.635 * curvature / area


def drive(da0):
    return math.pi * 0.635 * da0 / 0.003


def test_the_stored_cell_and_its_vesicles_add_up():
    run = ec.run({"cell": CELL, "picture": False, **SMALL}, out="out")
    shed, shape = run.summary["shed"], run.shape
    area, volume, relief = whole(shape.surface, shed["vesicles"])
    assert run.summary["converged"] and shed["area_um2"] > 1
    assert (area, volume) == pytest.approx((20, 6.3), rel=1e-8)
    assert drive(0.024) + relief == pytest.approx(4 / 0.4, rel=0.01)
    assert geometry.area(shape.stress_free()) == pytest.approx(20)
    assert ec.measure(shape).matches_cell
    assert geometry.area(run.smooth_shape.surface) == pytest.approx(run.cell.area, rel=0.01)
    exact = ec.Cell(
        **CELL | {"area": run.cell.area, "volume": run.cell.volume, "da0": run.cell.da0}
    )
    assert run.mesh_free["c0_eff_per_um"] == pytest.approx(exact.c0_eff(run.mesh_free["delta_a"]))
    assert shed["area_shift_um2"] * (run.mesh_free["c0_eff_per_um"] - 4 / 0.4) > 0


def test_a_sweeps_row_has_the_loss_and_the_theory_sheds_for_itself():
    cell = {"skeleton": "lim", "da0": 0.022, "vesicle_diameter": 400}
    config = {"cell": cell, "vertices": 1002, "protocol": "quench", "mesh_free": False, "seed": 0}
    run = ec.run(config | {"picture": False, "adapt": False}, out="out")
    Path("results.csv").write_text("folder\n")
    table = ResultTable(Path(), grid := Grid({}, [0]))
    table.add(*grid, run)
    (row,) = table.rows.values()
    assert row["shed_area_um2"] == pytest.approx(140 - row["area_um2"])
    theory = ec.solve_spicule(ec.Cell(**cell))
    assert row["theory_shed_area_um2"] == pytest.approx(140 - theory.cell.area)


def test_a_ramp_there_and_back_keeps_the_loss_and_resumes_to_the_bit():
    ramps = [ec.Ramp(parameter="da0", to=to, steps=2, sweeps=20) for to in (0.024, 0.016)]
    setup = ec.Setup(
        cell=CELL | {"da0": 0.016}, stages=[ec.Quench(), *ramps], mesh_free=False, **SMALL
    )
    simulation, stops = ec.Simulation(setup), []
    for _ in simulation.steps():
        stops.append(simulation.snapshot())
    result = simulation.result()
    steps = [shape.summary()["shed"] for shape in result.path]
    assert [step["before"]["da0"] for step in steps] == [0.02, 0.024, 0.02, 0.016]
    lost = [step["area_um2"] for step in steps]
    assert lost[0] < lost[1] == lost[2] == lost[3]
    area, volume, relief = whole(result.path[1].surface, steps[1]["vesicles"])
    assert (area, volume, drive(0.024) + relief) == pytest.approx((20, 6.3, 10), rel=1e-3)
    for state in stops[len(stops) // 3 :: len(stops) // 3]:
        again = ec.Simulation(setup, state)
        list(again.steps())
        assert np.array_equal(again.result().surface.positions, result.surface.positions)
        assert again.result().shed == result.shed


def test_inward_vesicles_swell_the_cell():
    cell = CELL | {"da0": -0.0115, "volume": 7.3}
    result = ec.simulate(ec.Setup(cell=cell, mesh_free=False, adapt=False, **SMALL))
    area, volume, relief = whole(result.surface, -result.shed["vesicles"])
    assert result.converged and result.shed["volume_um3"] < 0
    assert (area, volume, drive(-0.0115) + relief) == pytest.approx((20, 7.3, -10), rel=1e-3)


def test_a_shape_that_fails_as_it_sheds_is_found_again(monkeypatch):
    cell = CELL | {"volume": 5.5}
    guess, settle = first_left(ec.Cell(**cell)), Shed.run

    def fails_from_the_guess(self, run, shape):
        left = yield from settle(self, run, shape)
        return replace(left, converged=left.converged and shape.cell != guess)

    monkeypatch.setattr(Shed, "run", fails_from_the_guess)
    result = ec.simulate(ec.Setup(cell=cell, mesh_free=False, **SMALL))
    area, volume, relief = whole(result.surface, result.shed["vesicles"])
    assert result.converged and geometry.area(result.stress_free()) == pytest.approx(20)
    assert (area, volume, drive(0.024) + relief) == pytest.approx((20, 5.5, 10), rel=1e-3)


def test_the_mesh_is_that_of_the_cell_that_is_left():
    cell = ec.Cell(da0=0.05, vesicle_diameter=190)
    plain = ec.Setup(cell=ec.Cell(da0=0.05))
    assert ec.Setup(cell=cell).first_vertices < plain.first_vertices / 2


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([ec.Osmotic(osmolarities=[280])], "An experiment cannot"),
        ([ec.Quench(), ec.SmoothRamp(parameter="da0", to=0.02)], "smooth ramp"),
        ([ec.Quench(), ec.Ramp(parameter="da0", to=0.02, quench=False)], "must be quenched"),
        ([ec.Anneal(), ec.Sample()], "begin with a find"),
        ([ec.Quench(), ec.Ramp(parameter="da0", to=0.05)], "is a sphere at"),
    ],
)
def test_stages_that_cannot_shed_are_refused(stages, message):
    with pytest.raises(ec.InputError, match=message):
        ec.Simulation(ec.Setup(cell=CELL, stages=stages))


def test_the_commands_honour_the_flag_or_refuse_it(cli, capsys):
    flags = [word for key, value in CELL.items() for word in (f"--{key.replace('_', '-')}", value)]
    quick = "--vertices", 252, "--protocol", "quench", "--no-mesh-free", "--no-picture"
    assert main([*map(str, ["simulate", *flags, *quick, "--out", "run"])]) == 0
    run = ec.load_run("run")
    assert f"{run.summary['shed']['area_um2']:.2f} µm²" in capsys.readouterr().out
    assert cli("measure", "run").data["area_um2"] == pytest.approx(run.cell.area)
    for words in (
        ["measure", "run"],
        ["render", "run", "--out", "cell.png"],
        ["fit", "run", "--out", "fit"],
        ["experiment", "osmotic", "--osmolarities", 280, "--out", "swollen"],
    ):
        refused = cli(*words, "--vesicle-diameter", 400)
        assert refused.status == 2 and "vesicle" in refused.err
    assert sorted(path.name for path in Path().iterdir()) == ["run"]
    theory = cli("spicule", "--skeleton", "lim", "--da0", "3%", "--vesicle-diameter", "0.3 um")
    assert theory.data["shed"]["area_um2"] + theory.data["cell"]["area"] == pytest.approx(140)
