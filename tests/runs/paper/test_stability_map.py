import pytest

from axisym import solve_spicule
from runs.files.tables import write_csv
from runs.paper import stability_map
from runs.paper.theory import best


def test_no_hardening_is_the_papers_law():
    spicule = solve_spicule(stability_map.hardened(0.018, 0))
    assert spicule.energies.total == pytest.approx(best().energies.total, rel=1e-9)


def test_hardening_makes_even_spicules_stable(tmp_path, monkeypatch):
    monkeypatch.setattr(stability_map, "DA0", (0.018,))
    monkeypatch.setattr(stability_map, "HARDENING", (0.0, 1.0))
    soft, hard = stability_map.compute(tmp_path / "journal.csv", 2562)
    assert soft["unstable_modes"] > 0 == hard["unstable_modes"]


def test_a_stopped_map_goes_on_and_refines_only_its_boundary(tmp_path, monkeypatch):
    calls = []

    def row(point, vertices, threads):
        calls.append((*point, vertices))
        if len(calls) == 3:
            raise KeyboardInterrupt
        modes = None if point[0] == 0.015 else 0 if point[0] > 0.019 else 3
        place = {"da0": point[0], "hardening": point[1], "vertices": vertices}
        return place | {"n_spicules": 32, "unstable_modes": modes}

    monkeypatch.setattr(stability_map, "_row", row)
    monkeypatch.setattr(stability_map, "crossing", lambda cell: 0.016)
    with pytest.raises(KeyboardInterrupt):
        stability_map.compute(tmp_path / "journal.csv")
    rows = stability_map.compute(tmp_path / "journal.csv")
    assert len(calls) == len(rows) + 1
    assert {da0 for da0, _, mesh in calls if mesh == stability_map.MESHES[1]} == {0.02}
    figure, rows = stability_map.draw(rows)
    assert {text.get_text() for text in figure.axes[0].texts} == {"×", "3", "0 → 0", "0"}
    write_csv(tmp_path / "stability_map.csv", rows)
    assert stability_map.stored([tmp_path / "elsewhere", tmp_path]) == rows
