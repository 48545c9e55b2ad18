"""The thermal undulations of a nearly spherical vesicle (Milner and Safran, 1987)."""

import functools

import numpy as np
import pytest
from scipy import optimize, special, stats

from energy import Cell
from energy.surface import geometry
from mcsim import Sample, Setup, Simulation

DEGREES = np.arange(2, 7)
TEMPERATURE = 0.02


def mean_squares(surface):
    """⟨|u_lm|²⟩ over m for each degree, where the radius is R(1 + Σ u_lm Y_lm)."""
    x = geometry.centred(surface).positions
    radius = np.linalg.norm(x, axis=1)
    angles = np.arccos(x[:, 2] / radius), np.arctan2(x[:, 1], x[:, 0])
    harmonics = special.sph_harm_y_all(10, 10, *angles)
    degree = np.array([n for n in range(11) for _ in range(2 * n + 1)])
    basis = np.array([harmonics[n, m] for n in range(11) for m in range(-n, n + 1)]).T
    u = np.linalg.solve(basis.conj().T @ basis, basis.conj().T @ (radius / radius.mean()))
    return [np.mean(np.abs(u[degree == n]) ** 2) for n in DEGREES]


def milner_safran(n, tension, kappa):
    return TEMPERATURE / ((n + 2) * (n - 1) * (kappa * n * (n + 1) + tension))


@pytest.mark.validate
def test_a_quasi_sphere_has_the_milner_safran_spectrum():
    """One number, the tension, is fitted to five degrees; κ and kT are those given.

    A mesh softens waves that span few edges: these have a wavenumber times edge under 0.7.
    """
    cell = Cell(skeleton="none", da0=0, kappa_bar=0, volume=0.9945 * 90 / Cell().reduced_volume)
    stages = [Sample(sweeps=120_000, equilibration=20_000, temperature=TEMPERATURE)]
    steps = Simulation(Setup(cell=cell, vertices=1442, stages=stages)).steps()
    series = np.array([mean_squares(s.surface) for s in steps if s.row["phase"] == "sample"])
    blocks = np.array([block.mean(axis=0) for block in np.array_split(series, 15)])
    means, errors = blocks.mean(axis=0), stats.sem(blocks)

    def p_value(kappa):
        """The errors are themselves estimates, so χ² over its freedom has Fisher's distribution."""
        spectrum = functools.partial(milner_safran, kappa=kappa)
        [tension], _ = optimize.curve_fit(spectrum, DEGREES, means, [0.0], errors, bounds=(-1, 1e3))
        expected, freedom = spectrum(DEGREES, tension), len(DEGREES) - 1
        print(f"κ = {kappa}, σ = {tension:.1f}: ratios {means / expected} ± {errors / expected}")
        misses = (means - expected) / errors
        return stats.f.sf(misses @ misses / freedom, freedom, len(blocks) - 1)

    assert p_value(kappa=1) > 1e-4 > p_value(kappa=2)
