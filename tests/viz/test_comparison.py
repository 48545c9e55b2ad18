import numpy as np
import pytest
from matplotlib.text import Text
from scipy.spatial.distance import pdist

from axisym import solve_spicule
from energy import Cell
from energy.surface.geometry import area, volume
from mcsim.measuring.census import census
from viz import Specimen, Style
from viz.assembly import assemble, spread_evenly
from viz.comparison import comparison_figure
from viz.drawing.files import save_figure


@pytest.fixture(scope="module")
def spicule():
    return solve_spicule(Cell(skeleton="paper"), 41)


@pytest.mark.parametrize(("count", "degrees"), [(4, 109.47), (6, 90), (12, 63.43)])
def test_points_spread_to_the_regular_polyhedra(count, degrees):
    nearest = 2 * np.degrees(np.arcsin(pdist(spread_evenly(count)).min() / 2))
    assert nearest == pytest.approx(degrees, abs=0.1)


def test_the_assembled_cell_measures_as_the_theory_says(spicule):
    cell = assemble(spicule)
    found = census(cell)
    assert found.n_spicules == 41
    assert found.body_radius == pytest.approx(spicule.body_radius, rel=0.01)
    assert [each.height for each in found.spicules] == pytest.approx(
        [spicule.height] * 41, rel=0.05
    )
    # The theory counts a tenth of the sphere as bare, and the caps under the spicules twice.
    radius = spicule.body_radius
    rise = radius * (1 - np.cos(spicule.theta[-1]))
    bare = 4 * np.pi * radius**2 - 41 * 2 * np.pi * radius * rise
    assert area(cell) == pytest.approx(140 - 0.4 * np.pi * radius**2 + bare, rel=0.005)
    assert volume(cell) == pytest.approx(90 - 41 * np.pi * rise**2 * (radius - rise / 3), rel=0.005)


@pytest.mark.parametrize("geometry", ["exact", "tiled"])
def test_a_geometry_that_counts_nothing_twice_assembles_to_the_cell_itself(geometry):
    spicule = solve_spicule(Cell(skeleton="paper"), 42, geometry=geometry)
    cell = assemble(spicule)
    assert (area(cell), volume(cell)) == pytest.approx((140, 90), rel=0.005)
    assert census(cell).body_radius == pytest.approx(spicule.body_radius, rel=0.01)


def test_the_figure_has_both_cells_at_one_scale_and_both_profiles(
    spicule, spiky, tmp_path, picture
):
    figure, _ = comparison_figure(Specimen(spiky), spicule, Style(size=1000, view="z"))
    captions = " ".join(text.get_text() for text in figure.findobj(Text))
    assert "nₛ = 41, R₀ = 2.57 µm" in captions and "nₛ = 6, R₀ = 2.5" in captions
    (axes,) = figure.axes
    heights = sorted(line.get_ydata().max() for line in axes.lines if len(line.get_ydata()))
    assert len(heights) == 7 and heights[0] == pytest.approx(spicule.height)
    save_figure(figure, tmp_path / "figure.png")
    theory, simulated = picture(tmp_path / "figure.png").cell_widths[:2]
    tips = spicule.body_radius * np.cos(spicule.theta[-1]) + spicule.height
    assert theory / simulated == pytest.approx(tips / 4, rel=0.04)
