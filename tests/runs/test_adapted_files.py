"""A mesh that is adapted stays so, through every file and command."""

import numpy as np
import pytest
from graded import tethered

from energy import Membrane
from energy.surface.geometry import area, edge_lengths
from runs import load_shape
from runs.config.layers import config_layer
from runs.config.settings import Options, resolve
from runs.config.writing import run_tables, write_config
from runs.meshes.writing import write_membrane, write_mesh

SURFACE, SIZES = tethered(around=32)


@pytest.fixture
def file(tmp_path):
    write_membrane(tmp_path / "in.vtp", Membrane(SURFACE, sizes=SIZES))
    return tmp_path / "in.vtp"


@pytest.mark.parametrize("suffix", [".vtp", ".vtu", ".vtk", ".ply"])
def test_it_comes_back_unmended_with_its_sizes(cli, file, suffix):
    assert edge_lengths(SURFACE).max() > 1000 * edge_lengths(SURFACE).min()
    cli("convert", file, "--out", out := file.with_name(f"out{suffix}"))
    shape = load_shape(out)
    assert (shape.notes, shape.arrays, shape.observation) == ((), {}, None)
    assert np.array_equal(shape.surface.positions, SURFACE.positions)
    assert np.array_equal(shape.sizes, SIZES)


def test_the_sizes_follow_scaling_and_splitting_and_their_loss_is_told(cli, file):
    flags = "--fit-area", "--area", 4 * area(SURFACE), "--refine", "split"
    cli("convert", file, "--out", out := file.with_name("out.vtp"), *flags)
    shape = load_shape(out)
    wanted = shape.sizes[shape.surface.topology.edges].mean(axis=1)
    assert np.median(edge_lengths(shape.surface) / wanted) == pytest.approx(1, abs=0.05)
    lost = cli("convert", file, "--out", file.with_name("out.off"))
    assert any("no place for mesh_size" in text for text in lost.data["warnings"])


def test_measure_keeps_them(cli, file):
    cli("measure", file, "--fit-area", "--fields", out := file.with_name("fields.vtp"))
    assert load_shape(out).sizes == pytest.approx(SIZES * (140 / area(SURFACE)) ** 0.5)


@pytest.mark.parametrize("values", [-SIZES, np.nan * SIZES, SURFACE.positions**2 + 1])
def test_an_array_that_holds_no_lengths_is_left_out_with_a_note(tmp_path, values):
    write_mesh(tmp_path / "odd.vtp", SURFACE, {"mesh_size": values})
    shape = load_shape(tmp_path / "odd.vtp", smooth=0)
    assert not shape.adapted
    assert "holds no lengths" in shape.notes[0]


@pytest.mark.parametrize(
    ("asked", "adapt"), [({}, True), ({"adapt": "false"}, False), ({"adapt": "auto"}, True)]
)
def test_a_start_that_is_adapted_adapts_unless_told_not_to(file, asked, adapt):
    settings = resolve(config_layer({"start": file, "max-vertices": "2e4"} | asked))
    path = file.with_name("config.toml")
    write_config(path, run_tables(settings.setup(), Options()), settings)
    again = resolve(config_layer(path))
    assert (again.setup().adapt, again.setup().max_vertices) == (adapt, 20_000)
    assert np.array_equal(again.start.sizes, SIZES)
    assert again.setup().starts().fineness == settings.setup().starts().fineness


def test_the_flags_reach_the_config(cli, small, tmp_path):
    flags = "--no-adapt", "--max-vertices", 5000, "--max-time", 0.001
    cli("simulate", *small, *flags, "--out", tmp_path)
    setup = resolve(config_layer(tmp_path / "config.toml")).setup()
    assert (setup.adapt, setup.max_vertices) == (False, 5000)
    assert cli("simulate", "--max-vertices", 3, "--out", tmp_path / "few").status == 2


@pytest.mark.slow
def test_every_command_takes_the_folder_of_a_run_that_adapted(cli, tmp_path):
    """Springs are averaged over their directions on such a mesh, so the energy shows a loss."""
    cell = "--da0", 0.002, "--volume", 125, "--vertices", 252, "--no-mesh-free", "--no-picture"
    run, again = tmp_path / "run", tmp_path / "again"
    made = cli("simulate", *cell, "--sweeps", 300, "--seed", 0, "--adapt", "--out", run).data
    energy = pytest.approx(made["energy_kappa"]["total"], rel=1e-9)
    assert load_shape(run).adapted
    assert cli("measure", run).data["energy_kappa"]["total"] == energy
    assert cli("measure", run / "shape.vtp", *cell[:4]).data["energy_kappa"]["total"] == energy
    assert cli("stability", run, "--modes", 1).data["unstable_modes"] == 0
    assert cli("render", run, "--field", "mesh_size", "--out", tmp_path / "a.html").status == 0
    later = cli("simulate", "--start", run, *cell[4:], "--protocol", "quench", "--out", again).data
    assert load_shape(again).adapted and not later["warnings"]
    assert later["energy_kappa"]["total"] == pytest.approx(made["energy_kappa"]["total"], rel=1e-3)
