import json

import pytest

from runs.cli import main
from runs.files.tables import read_csv


def spicule(capsys, *flags):
    assert main(["spicule", "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_default_is_the_papers_cell_and_law(capsys):
    result = spicule(capsys)
    assert result["cell"]["skeleton"] == "paper" and result["warnings"] == []
    assert result["n_spicules"] == pytest.approx(41, rel=0.05)
    keys = {"body_radius_um", "base_radius_um", "spicule_height_um", "c0_eff_per_um"}
    assert keys | {"tip_pressure_pa"} <= result.keys()
    terms = result["energy_kappa"]
    assert terms.pop("total") == pytest.approx(sum(terms.values()))


def test_the_flags_reach_the_solver(capsys):
    result = spicule(capsys, "--n", "30", "--boundary", "b", "--incompressible", "--da0", "2%")
    assert (result["n_spicules"], result["boundary"], result["da0"]) == (30, "B", 0.02)
    assert result["tip_stretch"] == pytest.approx(1, abs=1e-12)


def test_a_count_gives_the_area_difference_that_gives_the_count(capsys):
    da0 = spicule(capsys, "--counted", "50")["da0"]
    assert spicule(capsys, "--da0", str(da0))["n_spicules"] == pytest.approx(50, rel=1e-4)


def test_a_count_gives_an_interval_for_the_default_law_in_3d(capsys, tmp_path):
    path = tmp_path / "s.json"
    assert main(["spicule", "--counted", "28", "--out", str(path)]) == 0
    stored, (out, err) = json.loads(path.read_text("utf-8")), capsys.readouterr()
    low, high = stored["da0_interval"]
    assert stored["da0"] < low < 0.018 < high  # annealed cells have 28 at 0.018
    assert (stored["da0_interval_skeleton"], stored["cell"]["skeleton"]) == ("springs", "paper")
    assert f"from {low:.4f} to {high:.4f}, in 3D with the springs law" in out.splitlines()[0]
    assert len(stored["warnings"]) == err.count("warning:") == 1


def test_the_interval_takes_a_law_that_is_given(capsys):
    result = spicule(capsys, "--counted", "42", "--skeleton", "paper", "--geometry", "tiled")
    low, high = result["da0_interval"]
    assert result["da0_interval_skeleton"] == "paper" and low < result["da0"] < high
    assert "only a guide" in result["warnings"][0]


def test_files_hold_the_profile_and_are_not_overwritten(capsys, tmp_path):
    paths = [tmp_path / "new" / f"s.{extension}" for extension in ("csv", "json", "png")]
    flags = [word for path in paths for word in ("--out", str(path))]
    result = spicule(capsys, *flags)
    rows, stored = read_csv(paths[0]), json.loads(paths[1].read_text())
    assert rows[0]["z_um"] == result["spicule_height_um"]
    assert rows[0]["skeleton_pressure_pa"] == result["tip_pressure_pa"]
    assert stored["profile"]["r_um"] == [row["r_um"] for row in rows]
    assert paths[2].read_bytes().startswith(b"\x89PNG")
    assert main(["spicule", "--n", "30", *flags[:2]]) == 2
    assert read_csv(paths[0]) == rows
    assert main(["spicule", "--n", "30", "--overwrite", *flags[:2]]) == 0
    assert read_csv(paths[0]) != rows


def test_a_warning_goes_to_standard_error(capsys):
    assert main(["spicule", "--da0", "0.012"]) == 0
    out, err = capsys.readouterr()
    assert "hat-like" in out and err.startswith("warning:")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--n many", 2, "such as 41"),
        ("--n -3", 2, "above 3.6"),
        ("--counted nan", 2, "finite"),
        ("--counted 8", 1, "8 spicules mean Δa₀ from an unknown value to 0.017"),
        ("--counted 30 --da0 0.02", 2, "leave out"),
        ("--incompressible --stretch-modulus 5", 2, "leave out"),
        ("--boundary C", 2, "A, B"),
        ("--geometry flat", 2, "paper, exact"),
        ("--out profile.xlsx", 2, ".csv"),
        ("--skeleton none", 1, "buds"),
        ("--n 3.7", 1, "branch ends"),
    ],
)
def test_errors(capsys, flags, status, message):
    assert main(["spicule", *flags.split()]) == status
    out, err = capsys.readouterr()
    assert out == "" and message in err and len(err.splitlines()) <= 2
