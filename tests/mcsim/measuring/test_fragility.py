"""The narrowest tube, the osmolarity of lysis and a population's curve."""

import numpy as np
import pytest
from scipy import stats

import echinocyte as ec
from runs.cli.reports.fragility import with_fragility
from runs.cli.reports.report import Report
from runs.files.tables import read_csv
from viz.plots import plot_fragility


def test_a_measured_cell_fills_its_narrowest_tube_and_is_a_sphere_at_lysis(shapes):
    seen = ec.measure(shapes.disc()).summary()
    area, volume = seen["area_um2"], seen["volume_um3"]
    bore = seen["minimum_cylindrical_diameter_um"]
    length = area / (np.pi * bore) - bore  # of the cylinder between two hemispheres
    assert length > 0 and np.pi * bore**2 * (length / 4 + bore / 6) == pytest.approx(volume)
    swollen = ec.Osmotic(osmolarities=[300]).volume(
        seen["lysis_mosm"], ec.Cell(area=area, volume=volume)
    )
    assert swollen == pytest.approx(4 / 3 * np.pi * (area / (4 * np.pi)) ** 1.5)


def test_the_curve_counts_the_cells_that_outgrow_their_area():
    rng = np.random.default_rng(0)
    areas, volumes = rng.normal(135, 6, 40), rng.normal(92, 5, 40)
    cells = [{"area_um2": a, "volume_um3": v} for a, v in zip(areas, volumes, strict=True)]
    curve = ec.osmotic_fragility(cells, isotonic=290, inactive_fraction=0.45)
    for row in curve.rows[:-1:5]:
        swollen = volumes * (0.45 + 0.55 * 290 / row["osmolarity_mosm"])
        lysed = int(np.sum(36 * np.pi * swollen**2 > areas**3))
        assert row["lysed_fraction"] == lysed / 40
        interval = row["lysed_fraction_low"], row["lysed_fraction_high"]
        assert interval == pytest.approx(tuple(stats.binomtest(lysed, 40).proportion_ci()))
    [line] = plot_fragility(curve).axes[0].lines
    assert line.get_ydata()[[0, -1]].tolist() == [100, 0]


def test_what_is_no_whole_cell_is_left_out_and_told(tmp_path):
    whole = {"area_um2": 140, "volume_um3": 90}
    cells = [whole, whole | {"shape_class": "other (cut by the edge)"}, {"error": "damaged"}]
    cells += [{"area_um2": None}, whole | {"volume_um3": 200}]
    report = with_fragility(Report({}, []), cells, tmp_path / "curve.csv")
    assert report.data["fragility"]["cells"] == 1 and report.status == 0
    assert report.data["warnings"][0].count("1 ") == 4
    assert {row["lysed_fraction"] for row in read_csv(tmp_path / "curve.csv")} == {0, 1}
    report = with_fragility(Report({}, []), cells[1:], tmp_path / "none.png")
    assert report.status == 1 and not (tmp_path / "none.png").exists()
