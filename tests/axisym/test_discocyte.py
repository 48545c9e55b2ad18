import math
from dataclasses import replace

import numpy as np
import pytest

from axisym import NoSolution, solve_discocyte, solve_spicule
from axisym.discocyte import crossing, frozen_discocyte_energy
from energy import Cell, energies, sphere_mesh

PAPER = Cell(skeleton="paper")


def vesicle(reduced_volume):
    volume = 90 * reduced_volume / PAPER.reduced_volume
    return Cell(skeleton="none", kappa_bar=0, volume=volume)


# Seifert, Berndl and Lipowsky, Phys. Rev. A 44, 1182 (1991); approximate values of E/8πκ.
@pytest.mark.parametrize(
    ("v", "expected"), [(0.6, 1.957), (0.65, 1.830), (0.7, 1.700), (0.8, 1.456), (0.9, 1.219)]
)
def test_seiferts_oblates(v, expected):
    disc = solve_discocyte(vesicle(v))
    assert disc.energies.total / (8 * math.pi) == pytest.approx(expected, rel=3e-3)


def test_near_the_sphere_the_energy_follows_perturbation_theory():
    """E/8π = 1 + 2(1 − v) for a quadrupole, with a correction of order √(1 − v)."""
    disc = solve_discocyte(vesicle(0.999))
    assert disc.energies.total / (8 * math.pi) - 1 == pytest.approx(0.002, rel=0.03)


@pytest.mark.parametrize("law", ["paper", "lim", "springs"])
def test_a_mesh_of_the_disc_has_the_same_energies(law):
    cell = Cell(skeleton=law, da0=0.006, gamma=1.1, volume=100)
    disc, sphere = solve_discocyte(cell), sphere_mesh(10242)
    x, y, z = sphere.positions.T
    relaxed = cell.radius / math.sqrt(cell.gamma)
    # Where each point of the meridian lies on the stress-free sphere.
    steps = np.diff(disc.s) * 2 / (disc.stretch_m[1:] + disc.stretch_m[:-1])
    polar = np.concatenate([[0], np.cumsum(steps)]) / relaxed
    assert polar[-1] == pytest.approx(math.pi / 2, rel=1e-4)
    r, height = (np.interp(np.arccos(abs(z)), polar, column) for column in (disc.r, disc.z))
    across = r / np.maximum(np.hypot(x, y), 1e-12)
    surface = sphere.moved(np.column_stack([x * across, y * across, np.sign(z) * height]))
    meshed = energies(surface, cell, relaxed * sphere.positions)
    assert vars(meshed) == pytest.approx(vars(disc.energies), rel=0.01)


def test_a_disc_whose_faces_cross_is_refused():
    assert solve_discocyte(vesicle(0.52)).summary()["centre_thickness_um"] > 0
    with pytest.raises(NoSolution, match="pass through"):
        solve_discocyte(vesicle(0.5))


def test_the_branches_cross_near_the_papers_value():
    cell = replace(PAPER, da0=crossing(PAPER))
    assert cell.da0 == pytest.approx(0.016, abs=0.0005)
    echinocyte = solve_spicule(cell).energies.total
    assert solve_discocyte(cell).energies.total == pytest.approx(echinocyte, abs=0.05)


def test_the_frozen_disc_bounds_the_relaxed_one_from_above():
    cell = Cell(skeleton="none", da0=0.002, c0=0.3)
    assert 0 < frozen_discocyte_energy(cell) - solve_discocyte(cell).energies.total < 1
