import io
import itertools

import numpy as np
import pytest
from scipy import stats

from energy import Cell, ComputationError, InputError, sphere_mesh
from mcsim import Anneal, Find, Quench, Ramp, Refine, Sample, Search, Setup, Simulation, simulate
from mcsim.simulation.warnings import setup_warnings

SMOOTH = {"da0": 0.002, "volume": 120.0}
EVERY_STAGE = [
    Find(),
    Sample(sweeps=400),
    Ramp(parameter="volume", to=115, steps=2, sweeps=40),
    Search(hops=2, sweeps=40),
    Refine(),
    Quench(tolerance=1e-6),
]


def through_a_file(arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return dict(np.load(io.BytesIO(stream.getvalue()), allow_pickle=False))


@pytest.mark.parametrize(
    "setup",
    [
        Setup(cell=Cell(**SMOOTH), vertices=100, mesh="irregular", sweeps=400, stages=EVERY_STAGE),
        Setup(
            cell=Cell(**SMOOTH, skeleton="none"),
            vertices=92,
            stages=[Anneal(sweeps=100), Quench(max_iterations=100)],
        ),
        Setup(
            cell=Cell(volume=150),
            stages=[Anneal(sweeps=4), Quench(max_iterations=220)],
            mesh_free=False,
        ),
    ],
    ids=["every stage", "fluid", "within a stretch of the quench"],
)
def test_a_run_restarted_again_and_again_is_the_same_run(setup):
    whole = Simulation(setup)
    rows = [(step.number, step.row) for step in whole.steps()]
    broken, seen = Simulation(setup), []
    while part := list(itertools.islice(broken.steps(), 7)):
        seen += [(step.number, step.row) for step in part]
        broken = Simulation(setup, through_a_file(broken.snapshot()), threads=2)
    assert seen == rows
    one, other = whole.result(), broken.result()
    assert np.array_equal(one.shape.surface.positions, other.shape.surface.positions)
    assert one.averages == other.averages
    assert [s.energies for s in one.path + one.metastable] == [
        s.energies for s in other.path + other.metastable
    ]


def test_the_seed_decides_the_shape():
    def positions(seed):
        setup = Setup(cell=Cell(**SMOOTH), vertices=92, seed=seed, stages=[Anneal(sweeps=100)])
        return simulate(setup).shape.surface.positions

    assert np.array_equal(positions(3), positions(3))
    assert not np.allclose(positions(3), positions(4))


def test_the_step_adapts_before_a_measurement_but_not_during_it():
    stages = [Sample(sweeps=400, equilibration=2000)]
    steps = list(Simulation(Setup(cell=Cell(**SMOOTH), vertices=162, stages=stages)).steps())
    settling, measuring = (
        [s.row for s in steps if s.row["phase"] == p] for p in ("equilibrate", "sample")
    )
    assert len({row["step_um"] for row in settling}) > 10
    assert len({row["step_um"] for row in measuring}) == 1
    assert np.mean([row["acceptance"] for row in measuring]) == pytest.approx(0.4, abs=0.03)
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_equipartition_holds_within_error_bars_that_match_the_scatter():
    """kT/2 for each of 3N coordinates, less six rigid motions, the area and the volume."""
    temperature, count, cell = 1e-3, 42, Cell(da0=0.002, area=10.0, volume=2.5)
    common = {"cell": cell, "vertices": count, "reference": "oblate:0.9", "mesh_free": False}
    lowest = simulate(Setup(**common, stages=[Quench()])).shape.energies.total
    stages = [Quench(), Sample(sweeps=4000, temperature=temperature)]
    totals = [
        simulate(Setup(**common, seed=seed, stages=stages)).averages[0].values["total"]
        for seed in range(32)
    ]
    means, errors = np.array([(total.mean, total.error) for total in totals]).T
    error = np.sqrt(np.mean(errors**2))
    modes = (means - lowest) / (temperature / 2)
    # A right sampler falls outside each of these bounds on one path in 10,000.
    bound = stats.t.isf(0.5e-4, len(modes) - 1) * stats.sem(modes)
    assert modes.mean() == pytest.approx(3 * count - 8, abs=bound)
    assert modes.mean() != pytest.approx(1.03 * (3 * count - 8), abs=bound)  # 3% too warm
    low, high = np.sqrt(stats.chi2.interval(1 - 1e-4, len(means) - 1)) / np.sqrt(len(means) - 1)
    assert low < means.std(ddof=1) / error < high


def test_there_is_no_result_before_the_end():
    with pytest.raises(ComputationError, match="not finished"):
        Simulation(Setup(vertices=42)).result()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"vertices": 2_000_000}, "at most 1,000,000"),
        ({"mesh": "iregular"}, "Did you mean 'irregular'"),
        ({"reference": "oblate:2"}, "from 0.3 to 1"),
        ({"reference": np.zeros((2562, 3))}, "start_reference"),
        ({"stages": Quench()}, "list of stages"),
        ({"cell": Cell(area=1.4e-10, volume=9e-17)}, "check the units"),
        ({"seed": -1}, "seed"),
        ({"cell": Cell(shear_modulus=0)}, "skeleton none"),
        ({"cell": Cell(volume=155.7), "vertices": 162}, "cannot be rounder"),
        ({"stages": [Ramp(parameter="volume", to=500)]}, "encloses at most"),
        ({"stages": [Quench(), Find()]}, "only come first"),
        ({"stages": [Refine()] * 5}, "at most 1,000,000"),
    ],
)
def test_bad_setups_are_refused_before_any_work(values, words):
    with pytest.raises(InputError, match=words):
        Setup(**values)


def test_a_start_that_passes_through_itself_is_refused():
    sphere = sphere_mesh(162)
    positions = sphere.positions.copy()
    positions[20] = -1.1 * positions[20] + 0.03
    with pytest.raises(InputError, match="passes through itself"):
        Simulation(Setup(start=sphere.moved(positions)))


def test_a_mesh_too_coarse_for_the_spicules_gets_a_warning():
    assert setup_warnings(Setup()) == []
    assert setup_warnings(Setup(cell=Cell(da0=0.002), vertices=642)) == []
    assert setup_warnings(Setup(cell=Cell(da0=0.025))) == []
    assert Setup().first_vertices == 2562 < Setup(cell=Cell(da0=0.025)).first_vertices
    assert "buds" in setup_warnings(Setup(cell=Cell(skeleton="none")))[0]
    assert setup_warnings(Setup(cell=Cell(skeleton="none", da0=0.006))) == []
    assert "too coarse" in setup_warnings(Setup(vertices=642))[0]
