"""What a user of a notebook would try first."""

import pickle
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

import echinocyte as ec
from energy.surface.geometry import reduced_volume

SMALL = {"vertices": 162, "sweeps": 200}


@pytest.fixture(scope="module")
def healthy():
    return ec.simulate(ec.Setup(preset="healthy", **SMALL))


def test_a_preset_in_memory_is_that_of_the_command_line(healthy, tmp_path):
    run = ec.run({"preset": "healthy", "seed": 0, "picture": False, **SMALL}, out=tmp_path)
    assert np.array_equal(run.shape.surface.positions, healthy.shape.surface.positions)
    assert healthy.shape_class == "discocyte"
    of_the_folder = {"format", "program", "metastable", "annealed"}
    for key in run.summary.keys() - {*of_the_folder, "cell", "mesh_free"}:
        assert getattr(healthy, key) == run.summary[key] or not run.summary[key], key
    assert healthy.summary().keys() == run.summary.keys() - of_the_folder
    for key in run.mesh_free.keys() - {"file", "minima"}:
        assert getattr(healthy.mesh_free, key) == run.mesh_free[key], key


def test_a_runs_cell_brings_its_stress_free_shape(healthy, tmp_path):
    run = ec.load_run(ec.save(healthy, tmp_path / "named"))
    for cell in (healthy.cell, run.cell, replace(run.cell, volume=95)):
        assert ec.Setup(cell=cell).reference == "oblate:0.97"
    assert ec.Setup(cell=run.cell, reference="sphere").reference == "sphere"
    assert ec.simulate(ec.Setup(cell=run.cell, **SMALL)).shape_class == "discocyte"

    later = ec.simulate(ec.Setup(cell=ec.Cell(da0=0.004), start=healthy, stages=[ec.Quench()]))
    for cell in (later.cell, ec.load_run(ec.save(later, tmp_path / "meshed")).cell):
        assert reduced_volume(ec.Setup(cell=cell).reference) == pytest.approx(0.97, abs=0.015)


def test_a_dict_changes_a_presets_cell():
    setup = ec.Setup(preset="healthy", cell={"volume": 100, "skeleton": "springs"})
    assert (setup.cell.area, setup.cell.volume, setup.cell.law_constants) == (135, 100, {})
    assert replace(setup, seed=3).reference == "oblate:0.97"
    assert ec.Setup(preset="healthy", reference="sphere").reference == "sphere"
    with pytest.raises(ec.InputError, match="Did you mean 'healthy'"):
        ec.Setup(preset="helthy")
    with pytest.raises(ec.InputError, match="has no effect"):
        replace(setup, preset="lim2002")


def test_a_result_prints_briefly_and_stands_for_its_shape(healthy):
    assert len(repr(healthy)) < 300 and len(repr(healthy.shape)) < 100
    assert "discocyte, converged" in repr(healthy)
    assert ec.measure(healthy).summary() == ec.measure(healthy.shape).summary()
    assert ec.energies(healthy).total == pytest.approx(healthy.energies.total)
    assert ec.stability(healthy, 1).unstable_modes == ec.unstable_modes(healthy) == 0
    assert ec.Setup(cell=healthy.cell, start=healthy).start is healthy.surface
    assert pickle.loads(pickle.dumps(healthy)).body_radius == healthy.body_radius_um
    with pytest.raises(AttributeError, match=r"echinocyte\.save"):
        healthy.save("cell")


def test_a_result_is_saved_as_a_folder_or_as_a_mesh(healthy, tmp_path, cli):
    run = ec.load_run(ec.save(healthy, tmp_path / "da0=0.45"))
    assert run.finished and run.config["reference"] == "oblate:0.97" and run.cell == healthy.cell
    assert ec.measure(run).energies.total == pytest.approx(healthy.energies.total)
    assert cli("render", run.path, "--out", tmp_path / "page.html").status == 0
    assert cli("resume", run.path).status == 0
    mesh = ec.load_shape(ec.save(healthy, tmp_path / "shape.vtp"))
    assert np.array_equal(mesh.reference, healthy.reference)
    for path in (run.path, tmp_path / "shape.vtp"):
        with pytest.raises(ec.InputError, match="overwrite"):
            ec.save(healthy, path)


@dataclass(frozen=True)
class Warmed(ec.Stage):
    kT: float | None = 0.5
    sweeps: tuple = (20, 40)

    def run(self, run, shape):
        for sweeps in self.sweeps:
            shape = yield from run.do(ec.Anneal(sweeps=sweeps, temperature=self.kT), shape)
        return shape


def test_a_setup_runs_into_a_folder_and_resumes_there(healthy, tmp_path):
    setup = ec.Setup(cell=healthy.cell, start=healthy, stages=[Warmed(kT=None), ec.Quench()])
    assert not ec.run(setup, out=tmp_path, max_time=0).finished
    shape = ec.resume(tmp_path).shape
    assert np.array_equal(shape.surface.positions, ec.simulate(setup).surface.positions)
    with pytest.raises(ec.InputError, match="A config cannot hold"):
        ec.run(replace(setup, stages=[Warmed(sweeps=np.arange(1, 3))]), out=tmp_path / "other")


def test_a_file_that_hides_one_of_the_packages_is_named(tmp_path):
    (tmp_path / "energy.py").write_text("")
    (tmp_path / "runs").mkdir()  # a folder of results is in nobody's way
    command = [sys.executable, "-c", "import echinocyte"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"{tmp_path.resolve() / 'energy.py'} hides" in done.stderr.splitlines()[-1]
