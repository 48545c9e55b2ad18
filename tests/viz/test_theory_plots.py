import numpy as np
import pytest

from axisym import solve_spicule
from energy import Cell
from viz.theory_plots import plot_row, plot_skeleton_pressure, plot_spicule_number


@pytest.fixture(scope="module")
def spicules():
    return [solve_spicule(Cell(skeleton="paper", da0=da0)) for da0 in (0.012, 0.018, 0.024)]


def test_a_row_is_to_scale_and_its_bar_is_the_elastic_length(spicules):
    (axes,) = plot_row({str(i): spicule for i, spicule in enumerate(spicules)}).axes
    *outlines, bar = (line.get_xydata() for line in axes.lines)
    for outline, spicule in zip(outlines, spicules, strict=True):
        assert np.ptp(outline, axis=0) == pytest.approx([2 * spicule.base_radius, spicule.height])
    assert np.ptp(bar[:, 0]) == pytest.approx(0.2828, abs=1e-4)
    assert axes.get_aspect() == 1


def test_the_pressure_is_plotted_in_pascals(spicules):
    curve = plot_skeleton_pressure(spicules[1:2]).axes[0].lines[-1]
    assert curve.get_ydata()[0] == pytest.approx(0.2 * spicules[1].tip_pressure)


def test_the_regimes_are_named_in_order(spicules):
    (axes,) = plot_spicule_number({"paper": spicules}, (0.018, 41)).axes
    assert [text.get_text() for text in axes.texts] == ["hat-like", "columnar", "necked"]
