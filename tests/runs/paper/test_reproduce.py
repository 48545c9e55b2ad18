import json
from types import SimpleNamespace

import pytest

from runs.cli import main
from runs.console.signals import Stopped
from runs.files.tables import read_csv
from runs.paper import cells, even_cells, figures, reproduction, simulations, stability_map
from runs.paper.claims import shapes
from runs.paper.claims.simulated import simulated
from runs.paper.simulations import Case

TINY = ["--vertices", "162", "--sweeps", "100"]


@pytest.fixture
def brief(monkeypatch):
    """One figure, one group of claims and one 3D case; no pictures of cells."""
    monkeypatch.setattr(reproduction, "FIGURES", {"figure3": figures.FIGURES["figure3"]})
    monkeypatch.setattr(reproduction, "THEORY_CLAIMS", (shapes.standard_cell,))
    monkeypatch.setattr(cells, "draw_cells", lambda out, runs: None)
    monkeypatch.setattr(stability_map, "DA0", ())
    monkeypatch.setattr(simulations, "CASES", (Case("springs", 0.002),))


def reproduce(capsys, *flags):
    status = main(["reproduce", "--json", *map(str, flags)])
    out, err = capsys.readouterr()
    return status, json.loads(out) if out else None, err


def test_the_folder_holds_figures_their_numbers_and_the_claims(brief, capsys, tmp_path):
    status, summary, _ = reproduce(capsys, "--out", tmp_path, "--theory-only")
    assert status == 0 and summary == json.loads((tmp_path / "claims.json").read_text())
    verdicts = {row["claim"]: row["verdict"] for row in read_csv(tmp_path / "claims.csv")}
    assert [verdicts[name] for name in ("height", "aspect ratio", "II/III transition")] == [
        "agrees",
        "differs",
        "undecided",
    ]
    assert (tmp_path / "figure3.pdf").read_bytes().startswith(b"%PDF")
    assert len({row["case"] for row in read_csv(tmp_path / "figure3.csv")}) == 4
    assert reproduce(capsys, "--out", tmp_path, "--theory-only")[0] == 2


@pytest.mark.validate
def test_a_simulation_is_kept_if_it_is_the_same_and_can_be_reused(brief, capsys, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    status, report, _ = reproduce(capsys, "--out", first, *TINY)
    assert status == (0 if report["simulations"][0]["converged"] else 1)
    summary = first / "simulations" / "springs-0.002" / "summary.json"
    written = summary.stat().st_mtime_ns
    reproduce(capsys, "--out", first, "--overwrite", *TINY)
    assert summary.stat().st_mtime_ns == written
    reproduce(capsys, "--out", first, "--overwrite", "--seed", 5, *TINY)
    assert json.loads(summary.read_text())["seed"] == 5
    _, reused, _ = reproduce(capsys, "--out", second, "--reuse", first)
    assert [run["folder"] for run in reused["simulations"]] == [str(summary.parent)]
    assert not (second / "simulations").exists()


def test_a_stopped_reproduction_goes_on_without_overwrite(brief, capsys, tmp_path, monkeypatch):
    def interrupted(*_):
        raise Stopped(2)

    monkeypatch.setattr(simulations, "simulate_case", interrupted)
    status, _, err = reproduce(capsys, "--out", tmp_path)
    assert status == 130 and "same command" in err
    assert (tmp_path / "figure3.png").exists() and not (tmp_path / "claims.json").exists()
    assert reproduce(capsys, "--out", tmp_path, "--theory-only")[0] == 0


@pytest.mark.parametrize(
    "flags", [["--reuse", "missing"], ["--sweeps", "-1"], ["--theory-only", "--seed", "1"]]
)
def test_bad_input_is_refused_before_the_folder_is_made(capsys, tmp_path, flags):
    assert reproduce(capsys, "--out", tmp_path / "out", *flags)[0] == 2
    assert not (tmp_path / "out").exists()


def test_a_verdict_follows_the_simulated_numbers():
    def verdicts(count, last_flat, converged=True):
        runs = {
            Case("lim", da0): {
                "n_spicules": count,
                "body_radius_um": 2.5,
                "spicule_base_width_um": 1.4,
                "bald_fraction": 0.0,
                "converged": converged,
                "reason": "folded",
                "shape_class": "echinocyte II" if da0 <= last_flat else "echinocyte III",
            }
            for da0 in simulations.TRANSITION_DA0
        }
        found = {claim.name: claim.verdict for claim in simulated(runs)}
        return [found[name] for name in ("3D, `lim` law", "II/III transition", "clumping")]

    assert verdicts(33, 0.016) == ["agrees", "agrees", "undecided"]
    assert verdicts(20, 0.018) == ["partly", "partly", "undecided"]
    assert verdicts(33, 0.016, converged=False) == ["undecided"] * 3


def test_the_papers_law_is_judged_on_its_lower_even_cell_and_not_on_a_free_run():
    def run(count, energy, modes):
        lengths = {"body_radius_um": 2.5, "spicule_base_width_um": 1.4, "bald_fraction": 0.0}
        rest = {"energy_kappa": {"total": energy}, "unstable_modes": modes, "converged": True}
        return {"n_spicules": count, **lengths, **rest}

    few, many = simulations.EVEN_CASES
    claim = next(simulated({few: run(32, 2.0, 0), many: run(42, 1.0, 5)}))
    assert claim.ours.startswith("42") and "a saddle with 5" in claim.ours
    assert [check.outcome for check in claim.checks] == ["differs", "agrees", "differs"]
    assert next(simulated({Case("paper", 0.018): run(34, 1.0, 0)})).verdict == "undecided"


def test_a_free_run_that_is_left_on_a_saddle_says_nothing_about_bald_regions():
    def clumping(**run):
        claims = simulated({Case("paper", 0.018): run})
        return next(claim.verdict for claim in claims if claim.name == "clumping")

    assert clumping(converged=False, bald_fraction=0.4) == "agrees"
    assert clumping(converged=True, bald_fraction=0.0, unstable_modes=0) == "differs"
    assert clumping(converged=True, bald_fraction=0.0, unstable_modes=11) == "undecided"


@pytest.mark.validate
def test_figure_6_sets_the_even_cell_on_each_mesh_beside_the_theory(tmp_path, monkeypatch):
    case = simulations.EVEN_CASES[0]
    stages = [{"kind": "find"}, {"kind": "refine", "vertices": 4002}, {"kind": "quench"}]
    monkeypatch.setattr(simulations, "_REFINED_TWICE", stages)
    monkeypatch.setattr(cells, "save_comparison", lambda cell, theory, path: path.touch())
    monkeypatch.setattr(cells, "save_still", lambda cell, path: path.touch())
    run = simulations.simulate_case(case, {"mesh_free": False}, tmp_path)
    cells.draw_cells(tmp_path, {case: run})
    rows = read_csv(tmp_path / "figure6.csv")
    assert [row["vertices"] for row in rows[:3]] == [2562, 4002, None]
    named = {row["source"]: row for row in rows}
    limit, theory = named["3D, extrapolated"], named["theory, exact"]
    for key in ("body_radius_um", "spicule_height_um", "energy_total_kappa"):
        assert limit[key] == pytest.approx(theory[key], rel=0.03)
    assert 0 < theory["profile_rms_um"] < 0.05
    assert (tmp_path / "figure6.md").read_text().count("\n") == len(rows) + 2
    monkeypatch.setattr(simulations, "CASES", (case, Case("paper", case.da0)))
    assert list(simulations.reusable([tmp_path])) == [case]


def test_an_even_cells_numbers_without_the_mesh_follow_the_meshs_and_prevail(monkeypatch):
    monkeypatch.setattr(even_cells, "GEOMETRIES", ())
    errors = {"body_radius_um": 0.002, "energy_kappa": 0.1}
    found = {"body_radius_um": 2.57, "energy_kappa": {"total": 4028.0}, "errors": errors}
    run = {"vertices": 2562, "body_radius_um": 2.6, "energy_kappa": {"total": 4024.0}}
    rows = even_cells.table_rows(run | {"mesh_free": found}, SimpleNamespace(n_spicules=32))
    numbers = [(row["body_radius_um"], row["energy_total_kappa"]) for row in rows]
    assert numbers == [(2.6, 4024), (2.57, 4028), (0.002, 0.1)]
    for mesh_free, best in ((found, 4028), (None, 4024)):
        assert even_cells.best_value(run | {"mesh_free": mesh_free}, "energy_total_kappa") == best


@pytest.mark.validate
def test_the_whole_theory(capsys, tmp_path):
    status, summary, _ = reproduce(capsys, "--out", tmp_path, "--theory-only")
    assert status == 0
    assert all((tmp_path / f"figure{number}.png").exists() for number in (1, 3, 4, 5, 6, 7, 8))
    missed = [row for row in summary["claims"] if row["verdict"] in ("partly", "differs")]
    assert all(row["likely_cause"] for row in missed)
    assert {row["claim"] for row in missed if row["verdict"] == "differs"} == {
        *("aspect ratio", "threshold 1/C₀ᵉᶠᶠ = Λ", "pH: the moduli", "pH: the effect"),
        "Iglič: number",
    }


def test_claims_take_the_numbers_without_the_mesh_and_the_annealed_cells_clumping():
    def claims(**more):
        lengths = {"body_radius_um": 2.6, "spicule_base_width_um": 1.4, "bald_fraction": 0.0}
        run = {"n_spicules": 29, "converged": True, "shape_class": "echinocyte III", **lengths}
        return {claim.name: claim for claim in simulated({Case("lim", 0.018): run | more})}

    found = {"n_spicules": 34, "body_radius_um": 2.54, "too_close": [32, 35]}
    smooth = claims(mesh_free=found, annealed={"bald_fraction": 0.2, "converged": True})
    assert smooth["3D, `lim` law"].ours == "34 spicules, R₀ = 2.54 µm; too close to call: 32, 35"
    assert smooth["3D, `lim` law"].verdict == "agrees" and "20% bald" in smooth["clumping"].ours
    assert claims(mesh_free=None)["3D, `lim` law"].ours.endswith("R₀ = 2.60 µm (on the mesh)")
