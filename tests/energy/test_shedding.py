import math

import pytest

from energy import Cell, InputError
from energy.shedding import (
    after_shedding,
    before_shedding,
    changed_whole,
    damped,
    likely_left,
    next_share,
)

OUT = Cell(da0=0.03, c0=0.5, gamma=1.1, vesicle_diameter="0.3 um")
IN = Cell(da0=-0.024, c0=0.5, vesicle_diameter=300)


@pytest.mark.parametrize(("cell", "way"), [(OUT, 1), (IN, -1)])
def test_the_cell_with_its_buds_has_their_curvature_and_so_has_the_cell_that_is_left(cell, way):
    """The buds are counted as spheres, each with its leaflets at the radii 0.15 ± D/2."""
    delta_a, share = 0.003, 0.0
    for _ in range(60):
        share = next_share(cell, share, delta_a)
    left = after_shedding(cell, share)
    count = (cell.area - left.area) / (4 * math.pi * 0.15**2)
    leaflets = way * count * 4 * math.pi * (0.1515**2 - 0.1485**2)
    assert count > 10
    assert cell.c0_eff((delta_a * left.area + leaflets) / cell.area) == pytest.approx(way / 0.075)
    assert left.c0_eff(delta_a) == pytest.approx(way / 0.075)
    assert left.volume + way * count * 4 / 3 * math.pi * 0.15**3 == pytest.approx(cell.volume)
    assert left.area / left.gamma == pytest.approx(cell.area / cell.gamma)
    assert (left.shed.vesicles, left.shed.area_difference) == pytest.approx((count, leaflets))


def test_corrections_that_overshoot_are_damped():
    def overshooting(share):
        return share, 0.24 - 1.1 * (share - 0.24)

    assert damped(overshooting(0.23), overshooting(0.251)) == pytest.approx(0.24)
    assert damped((0.1, 0.15), (0.15, 0.17)) == 0.17


def test_two_losses_make_one_and_can_be_added_back():
    twice, once = after_shedding(after_shedding(OUT, 0.1), 0.1), after_shedding(OUT, 0.19)
    for name in ("area", "volume", "da0", "gamma"):
        assert getattr(twice, name) == pytest.approx(getattr(once, name), rel=1e-12)
    assert before_shedding(twice) == OUT
    assert before_shedding(changed_whole(twice, "da0", 0.0)).da0 == 0
    assert changed_whole(twice, "da0", 0.0).area == twice.area


@pytest.mark.parametrize("cell", [OUT, IN])
def test_the_refusal_names_the_da0_at_which_the_cell_is_a_sphere(cell):
    with pytest.raises(InputError, match="is a sphere at") as refusal:
        likely_left(cell.changed("da0", 2 * cell.da0))
    limit = float(str(refusal.value).split("= ")[1].split(",")[0])
    assert likely_left(cell.changed("da0", 0.999 * limit)).reduced_volume > 0.99
    with pytest.raises(InputError):
        likely_left(cell.changed("da0", 1.001 * limit))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"skeleton": "none"}, "A fluid"),
        ({"kappa_bar": 0}, "kappa_bar 0"),
        ({"defects": 3}, "uniform"),
        ({"inclusions": 0.1}, "uniform"),
        ({"vesicle_diameter": 3000}, "small against it"),
    ],
)
def test_a_cell_that_the_rule_does_not_cover_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        likely_left(Cell(**{"vesicle_diameter": 300} | values))


def test_a_diameter_in_micrometres_is_noticed():
    with pytest.warns(UserWarning, match="for 0.3 µm give 300"):
        Cell(vesicle_diameter=0.3)
