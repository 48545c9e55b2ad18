"""A sweep over the rows of a table."""

import pytest

import echinocyte as ec
from energy.errors import InputError
from runs.config.layers import config_layer
from runs.meshes.writing import write_mesh
from runs.sweep.grid import grid_of
from viz.plots import plot_sweep

QUICK = ["--vertices", 42, "--protocol", "quench", "--no-mesh-free", "--no-picture", "--workers", 1]


@pytest.fixture
def grid(tmp_path):
    def read(text, **sweep):
        (tmp_path / "cells.csv").write_text(text, "utf-8")
        return grid_of([config_layer({"sweep": {"cells": tmp_path / "cells.csv", **sweep}})], 0)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "day,area,da0\n7,135,0.003\n",
        "Storage\nday;Area (µm²);Δa₀ (%)\n7;135;0,3\nMean;135;0,3\n",
        "day,area_nm2,da0_percent\n7,1.35e8,0.3\n",
        "day,area,da0\n,nm²,%\n7,1.35e8,0.3\n",
        "# day area da0\n7 135 3e-3\n",
        "day, area (µm²) , da0\n7, 135, 0.003\n",
        "day\tsurface area\tda0\n7\t135 um^2\t0.3%\n",
    ],
)
def test_tables_as_people_write_them(grid, text):
    [point] = grid(text)
    assert point.columns == pytest.approx(dict(row=1, seed=0, day=7, area=135, da0=0.003))


@pytest.mark.parametrize(
    ("text", "vary", "message"),
    [
        ("da0,area (px)\n0.003,9000\n", {}, "no unit of area"),
        ("da0,area\n0.003,\n", {}, "line 2, has no area"),
        ("da0,area\n0,003,135\n", {}, "3 values for 2 names"),
        ("da0\n0.003\n1.8\n", {}, "Row 2 of the cells"),
        ("volume,volume_um3\n90,91\n", {}, "two columns for volume"),
        ("volume\n90\n", {"reduced_volume": [0.6]}, "keep one"),
        ("volume\n90\n", {"volume": [95]}, "keep one"),
        ("day,dose\n1,2\n", {}, "names a parameter"),
    ],
)
def test_what_could_be_misread_is_refused(grid, text, vary, message):
    with pytest.raises(InputError, match=message):
        grid(text, vary=vary)


def test_a_name_that_reads_as_a_unit_to_the_power_zero(grid):
    [point] = grid("volume (fL)\tda0\n94\t0.003\n")
    assert (point.columns["volume"], point.columns["da0"]) == (94, 0.003)


def test_other_columns_are_kept_apart_and_likely_slips_are_told(grid):
    found = grid("id,status,seed,shear_modulos,da0\n007,old,5,3,0\n", vary={"gamma": [1, 0.9]})
    carried = {"id": "007", "input_status": "old", "input_seed": 5, "shear_modulos": 3}
    assert [point.columns for point in found] == [
        {"row": 1, "gamma": gamma, "seed": 0, "da0": 0} | carried for gamma in (1, 0.9)
    ]
    assert "did you mean shear_modulus" in found.warnings[0] and "seed" in found.warnings[1]


FITTED = "source,shape_class,area_um2,volume_um3,da0,da0_low,da0_high,reason,error\n"


def test_a_fits_rows_without_a_whole_cell_are_told_and_not_run(grid):
    found = grid(
        FITTED + ",discocyte,135,94,0.003,0.001,0.005,,\n"
        ",other,135,94,,,,No trial has this class.,\n"
        ",echinocyte II,,94,0.015,0.014,0.016,,\n"
        ",other (cut by the edge),80,40,0.003,0.001,0.005,,\n"
        ",,,,,,,,The file is empty.\n"
    )
    [point] = found
    assert point.columns.items() >= {"area": 135, "volume": 94, "da0": 0.003}.items()
    assert (point.columns["da0_low"], point.columns["da0_high"]) == (0.001, 0.005)
    causes = "file is empty", "No trial has", "no area", "cut by the edge"
    assert all(cause in text for cause, text in zip(causes, found.warnings, strict=True))


def test_a_fit_of_outlines_sets_only_the_area_difference(grid):
    found = grid(FITTED + ",echinocyte,,,0.015,0.01,0.02,,\n")
    assert [point.cell.values for point in found] == [{"da0": 0.015}]
    assert "No cell has a measured area or volume" in found.warnings[0]


def test_a_config_names_its_file_and_a_script_gives_rows(grid, tmp_path):
    expected = grid("day,area\n0,135\n7,130\n")
    (tmp_path / "sweep_days.toml").write_text('[sweep]\ncells = "cells.csv"\n')
    rows = [{"day": 0, "area": 135}, {"day": 7, "area": 130}]
    for config in (tmp_path / "sweep_days.toml", {"sweep": {"cells": rows}}):
        assert grid_of([config_layer(config)], 0) == expected


def test_the_plot_has_the_results_that_vary():
    rows = [
        {"day": k, "n_spicules": 0, "sde_score": -k / 3, "diameter_um": 8 + k / 1e3} for k in (0, 1)
    ]
    [axes] = plot_sweep(rows, ["day"]).axes
    assert axes.get_ylabel().startswith("score")


@pytest.mark.slow
def test_measured_cells_are_run_and_resumed_without_their_file(cli, tmp_path):
    meshes, table, out = tmp_path / "meshes", tmp_path / "cells.csv", tmp_path / "out"
    meshes.mkdir()
    ball = ec.sphere_mesh()
    ball = ball.moved(ball.positions / abs(ball.positions).max())
    for name, axes in (("a", [3.9, 3.9, 1.9]), ("c", [3.7, 3.7, 2.0])):
        write_mesh(meshes / f"{name}.ply", ball.moved(ball.positions * axes))
    (meshes / "b.ply").write_text("damaged")
    first, _, last = cli("measure", meshes, "--table", table).data["cells"]
    command = ["sweep", "--cells", table, "--da0", 0.002, *QUICK, "--out", out]
    assert cli(*command, "--max-time", 0).status == 75

    table.write_text("area\n135\n")
    assert "differs in its cells" in cli(*command).err
    table.unlink()
    done = cli("resume", out, "--workers", 1)
    assert "b.ply" in done.data["warnings"][0]
    rows = done.data["rows"]
    assert [row["row"] for row in rows] == [1, 3]
    for row, seen in zip(rows, (first, last), strict=True):
        assert (row["source"], row["input_diameter_um"]) == (seen["source"], seen["diameter_um"])
        for key in ("area_um2", "volume_um3", "lysis_mosm"):
            assert row[key] == pytest.approx(seen[key], rel=1e-4)
        assert {key for key, value in seen.items() if isinstance(value, float)} <= row.keys()
