"""A stage of the user's is journalled and resumed like the program's own."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import echinocyte as ec
from mcsim.operations.thermal import Heat

SMALL = {"cell": ec.Cell(da0=0.002, volume=125), "vertices": 42, "mesh_free": False}
SOURCE = """
from dataclasses import dataclass
import echinocyte as ec

@dataclass(frozen=True)
class Shaken(ec.Stage):
    times: int = 2
    name: str = "shaken"

    def run(self, run, shape):
        for _ in range(self.times):
            warm = yield from run.do(ec.Anneal(sweeps=40, temperature=0.01), shape)
            shape = yield from run.do(ec.Quench(), warm)
            run.record(shape, "volume")
        run.warn(f"It was {self.name}.")
        return shape
"""


@dataclass(frozen=True)
class Cycles(ec.Stage):
    """It has local variables, random numbers, the same work twice, and work that fails."""

    turns: int = 3

    def run(self, run, shape):
        found = []
        for turn in range(self.turns):
            cell = replace(shape.cell, volume=120 + run.random().random())
            for _ in range(2):
                found.append((yield from run.do(ec.Anneal(sweeps=3), run.changed(shape, cell))))
            kind = ec.InputError if turn else ec.ComputationError
            try:
                yield from run.do(Doomed(kind), shape)
            except kind as error:
                run.warn(f"{error} ({turn})")
            run.record(found[-1], "volume")
        assert len({one.energies.total for one in found}) == len(found)
        return min(found, key=lambda one: one.energies.total)


@dataclass(frozen=True)
class Doomed(ec.Stage):
    error: type

    def run(self, run, shape):
        yield from run.do(ec.Anneal(sweeps=2), shape)
        raise self.error("It failed.")


def test_it_resumes_from_every_step_and_does_no_work_twice(monkeypatch):
    setup = ec.Setup(**SMALL, stages=[ec.Quench(), Cycles()])
    whole = ec.Simulation(setup)
    rows = [(step.number, step.row) for step in whole.steps()]

    units, advance = [], Heat._advance
    monkeypatch.setattr(Heat, "_advance", lambda *both: units.append(1) or advance(*both))
    broken, seen = ec.Simulation(setup), []
    while part := list(itertools.islice(broken.steps(), 1)):
        seen += [(step.number, step.row) for step in part]
        broken = ec.Simulation(setup, broken.snapshot())
    assert seen == rows and len(units) == 3 * (3 + 3 + 2)
    one, other = whole.result(), broken.result()
    assert np.array_equal(one.shape.surface.positions, other.shape.surface.positions)
    assert one.warnings == other.warnings == tuple(f"It failed. ({k})" for k in range(3))
    volumes = [shape.cell.volume for shape in other.path]
    assert volumes == [shape.cell.volume for shape in one.path] and len(set(volumes)) == 3


def test_a_shape_that_a_stage_alters_does_not_keep_its_old_numbers():
    class Flatten(ec.Stage):
        def run(self, run, shape):
            return replace(
                shape, surface=shape.surface.moved(shape.surface.positions * [1, 1, 0.9])
            )

    shape = ec.simulate(ec.Setup(**SMALL, stages=[ec.Quench(), Flatten()])).shape
    assert not shape.minimum and not shape.converged
    assert shape.energies.total == pytest.approx(ec.energies(shape).total)


def forgetting_to_return(self, run, shape):
    yield from run.do(ec.Quench(), shape)


def forgetting_to_yield(self, run, shape):
    return (yield from run.do(ec.Quench(), run.do(ec.Anneal(), shape)))


def forgetting_the_from(self, run, shape):
    return (yield run.do(ec.Quench(), shape))


def remembering_code(self, run, shape):
    run.remember(print)


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        (forgetting_to_return, "with `return`"),
        (forgetting_to_yield, "yield from"),
        (forgetting_the_from, "with `from`"),
        (remembering_code, "cannot hold a builtin"),
    ],
)
def test_a_slip_in_a_recipe_is_named(recipe, words):
    with pytest.raises(ec.InputError, match=words):
        ec.simulate(ec.Setup(**SMALL, stages=[type("Faulty", (ec.Stage,), {"run": recipe})()]))


def test_the_name_of_one_of_our_stages_is_refused():
    with pytest.raises(ec.InputError, match="Two stages are called anneal"):
        type("Anneal", (ec.Stage,), {})


def test_a_folder_names_the_stage_and_needs_its_file_to_go_on(tmp_path):
    (code := tmp_path / "stage.py").write_text(SOURCE)
    config = {"cell": {"da0": 0.002, "volume": 125}, "vertices": 42, "seed": 0, "picture": False}
    config |= {"terms": code, "stage": [{"kind": "shaken", "times": 3, "name": "stirred"}]}
    config["mesh_free"] = False  # 42 vertices have another minimum, which would be a warning
    whole = ec.run(config, out=tmp_path / "whole")
    assert not ec.run(config, out=tmp_path / "broken", max_time=0).finished
    del ec.Stage.kinds["shaken"]  # as in another process
    with pytest.raises(ec.InputError, match="stage of your own, name its file"):
        ec.resume(tmp_path / "broken")
    assert ec.resume(tmp_path / "broken", terms=code).summary == whole.summary
    assert whole.summary["warnings"] == ["It was stirred."]
    assert [row["parameter"] for row in whole.ramp()] == ["volume"] * 3


def test_the_journal_of_a_long_search_does_not_grow():
    setup = ec.Setup(**SMALL, stages=[ec.Quench(), ec.Search(hops=150, sweeps=1)])
    simulation, sizes = ec.Simulation(setup), {}
    for step in simulation.steps():
        if step.row["phase"] == "anneal" and step.row["sweep"] in (30, 150):
            sizes[step.row["sweep"]] = sum(array.nbytes for array in simulation.snapshot().values())
    assert sizes[150] < 1.5 * sizes[30]
