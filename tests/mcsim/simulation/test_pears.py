"""Pears and narrow necks, against published energies and the axisymmetric shape equation."""

import functools

import numpy as np
import pytest
from necked import beads, turned
from scipy.optimize import brentq
from shape_equation import follow, guess, solve

import echinocyte as ec

# Seifert, Berndl and Lipowsky, Phys. Rev. A 44, 1182 (1991), Figure 13, as digitised in
# cselab/corpuscles: v and E/8πκ along the lower branch of pears at C₀R = 3. The figure's sphere
# reads 0.252 for 0.25, and one step of its pixels is 0.001.
PEARS = {0.7599: 0.1209, 0.7837: 0.1737, 0.8178: 0.2576, 0.8432: 0.3250, 0.8800: 0.4262}
READING = 0.004


@functools.cache
def pears():
    start = guess(beads(0.83, 0.03, 0.5), 3)
    return dict(zip(PEARS, follow(solve(start, start.volume, c0=3), PEARS, c0=3), strict=True))


def two_spheres(c0):
    """The radii with the unit sphere's area between them, and 1/R₁ + 1/R₂ = C₀."""
    product = (1 + np.sqrt(1 + c0**2)) / c0**2
    return np.roots([1, -c0 * product, product])


def test_the_shape_equation_gives_seiferts_pears():
    assert [pear.energy(3) for pear in pears().values()] == pytest.approx(
        list(PEARS.values()), abs=READING
    )


def test_the_shape_equation_gives_the_last_pear_of_seiferts_figure_11():
    """At C₀R = 2.4 the branch turns back at v = 0.8014, with E/8πκ = 0.1983."""
    pear = pears()[0.7837]
    for c0 in np.linspace(3, 2.4, 13):
        pear = solve(pear, pear.volume, c0)
    last = follow(pear, [0.8, 0.8014], c0=2.4)[-1]
    assert last.energy(2.4) == pytest.approx(0.1983, abs=READING)


def test_the_shape_equations_neck_closes_where_fourcades_condition_says():
    wide, narrow = follow(pears()[0.7599], [0.7534, 0.7496], c0=3)
    closed = narrow.volume - narrow.neck * (wide.volume - narrow.volume) / (wide.neck - narrow.neck)
    assert closed == pytest.approx((two_spheres(3) ** 3).sum(), abs=0.001)


def test_the_shape_equations_area_difference_is_stationary():
    """The slope of the least energy by ΔA₀ is that of the area-difference term alone."""
    pear = pears()[0.8432]
    da0 = pear.delta_a + 3 / (2 * np.pi * 1.4) + np.array([-0.01, 0, 0.01])
    low, middle, high = (solve(pear, pear.volume, alpha=1.4, da0=x) for x in da0)
    slope = (high.energy(0, 1.4, da0[2]) - low.energy(0, 1.4, da0[0])) / 0.02
    assert middle.neck == pytest.approx(pear.neck, rel=1e-3)
    assert slope == pytest.approx(2 * np.pi * 1.4 * (da0[1] - middle.delta_a), rel=1e-3)


def test_true_pears_are_named_and_their_necks_measured():
    for pear in pears().values():
        summary = ec.measure(turned(pear.curve)).summary()
        assert summary["neck_radius_um"] == pytest.approx(pear.neck, rel=0.01)
        assert summary["shape_class"] == "other (budded)"


def run_from(shapes, curve, volume, c0, *stages):
    cell = ec.Cell(skeleton="none", alpha=0, da0=0, reduced_c0=c0, reduced_volume=volume)
    start, stages = shapes.revolved(curve.real, curve.imag), [ec.Quench(), *stages]
    return ec.simulate(ec.Setup(cell=cell, start=start, stages=stages, adapt=True, mesh_free=False))


@pytest.mark.validate
@pytest.mark.parametrize("volume", [0.8178, 0.88])
def test_an_adapted_mesh_gives_seiferts_pears(shapes, volume):
    result, exact = run_from(shapes, beads(0.93, 0.08, 0.35), volume, 3), pears()[volume]
    assert result.converged and result.shape.unstable_modes == 0
    energy, radius = result.shape.energies.total / (8 * np.pi), result.shape.cell.radius
    assert energy == pytest.approx(exact.energy(3), rel=0.01)
    assert energy == pytest.approx(PEARS[volume], abs=READING)
    measured = result.measurement
    assert measured.necks.radius / radius == pytest.approx(exact.neck, abs=0.005)
    assert measured.balance.pressure * radius**3 == pytest.approx(exact.pressure, rel=0.02)
    assert not measured.warnings


@pytest.mark.validate
@pytest.mark.parametrize(("volume", "side"), [(0.8, 1), (0.85, -1)])
def test_a_neck_closes_where_fourcades_condition_says(shapes, volume, side):
    """Two spheres have all the area and the volume; an inward bud's radius is negative."""
    angle = side * brentq(lambda t: np.cos(t) ** 3 + side * np.sin(t) ** 3 - volume, 0, np.pi / 4)
    body, bud = np.cos(angle), np.sin(angle)
    closing, radius = 1 / body + 1 / bud, ec.Cell().radius
    ramp = ec.Ramp(parameter="c0", to=1.03 * closing / radius, steps=3)
    path = run_from(shapes, beads(body, side * 0.08, abs(bud)), volume, 0.79 * closing, ramp).path
    assert all(shape.converged for shape in path)
    *wide, last = (ec.measure(shape).necks for shape in path)
    c0 = [shape.cell.reduced_c0 for shape in path[:-1]]
    assert np.polyfit([n.radius for n in wide], c0, 1)[1] == pytest.approx(closing, rel=0.03)
    assert path[-1].closed and not path[0].closed
    [found] = last.buds
    assert (found.radius / radius, found.neck.inward) == (pytest.approx(abs(bud), 0.01), side < 0)


@pytest.mark.validate
def test_a_run_finds_the_pear_behind_its_barrier():
    """At C₀R = 3 and v = 0.7837, the prolate of the same figure has 0.245·8πκ."""
    cell = ec.Cell(skeleton="none", alpha=0, da0=0, reduced_c0=3, reduced_volume=0.7837)
    result = ec.simulate(ec.Setup(cell=cell, sweeps=200))
    assert result.converged and result.shape_class == "other (budded)"
    assert result.shape.energies.total / (8 * np.pi) == pytest.approx(PEARS[0.7837], abs=READING)
    assert result.mesh_free is None and any("without the mesh" in w for w in result.warnings)
