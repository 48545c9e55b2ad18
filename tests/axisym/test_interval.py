from dataclasses import replace

import pytest

from axisym import infer_da0_interval, solve_spicule
from axisym.interval import BANDS
from energy import Cell, InputError
from mcsim import Setup, simulate

LIM = Cell(skeleton="lim")


def test_the_ends_are_where_the_band_of_counts_meets_the_count():
    cell = replace(LIM, c0=1.0)
    found, band = infer_da0_interval(cell, 40), BANDS["lim"]
    at_low, at_high = (
        solve_spicule(replace(cell, da0=da0), geometry="tiled").n_spicules
        for da0 in (found.low, found.high)
    )
    assert (band.most * at_low, band.fewest * at_high) == pytest.approx((40, 40), rel=1e-3)
    assert (found.skeleton, found.warnings) == ("lim", ())


@pytest.mark.parametrize(
    ("law", "da0", "count"),
    [("lim", 0.0195, 44), ("lim", 0.0155, 21), ("springs", 0.0172, 24), ("springs", 0.022, 42)],
)
def test_the_interval_holds_3d_cells_with_many_few_and_clumped_spicules(law, da0, count):
    """The counts are those of annealed cells, the first three from runs that did not set a band."""
    found = infer_da0_interval(Cell(skeleton=law), count)
    assert found.low < da0 < found.high


@pytest.mark.validate
def test_the_interval_holds_a_freshly_annealed_cell():
    cell = replace(LIM, da0=0.0182)
    result = simulate(Setup(cell=cell, mesh="irregular", seed=7, mesh_free=False))
    found = infer_da0_interval(LIM, result.n_spicules)
    assert found.low < cell.da0 < found.high < found.low + 0.0025


def test_a_few_spicules_bound_the_area_difference_from_above_only():
    found = infer_da0_interval(LIM, 3.8)
    assert found.low is None and 0.0165 < found.high < 0.018
    assert found.summary()["da0_interval"] == [None, found.high]
    flat, open_end = found.warnings
    assert "flat body" in flat and "no lower end" in open_end


def test_a_cell_or_a_count_beyond_the_measured_ones_is_told_so():
    other, high = infer_da0_interval(replace(LIM, volume=100), 70).warnings
    assert "only a guide" in other and "beyond the highest" in high


@pytest.mark.parametrize(("cell", "n"), [(LIM, float("nan")), (replace(LIM, kappa_bar=0), 30)])
def test_bad_input_is_refused(cell, n):
    with pytest.raises(InputError):
        infer_da0_interval(cell, n)
