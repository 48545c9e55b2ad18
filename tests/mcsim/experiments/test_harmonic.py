"""Flicker from the Hessian, against Milner and Safran's sum and against sampling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import echinocyte as ec
from mcsim.experiments.undulations import QuasiSphere

FLUID = ec.Cell(skeleton="none", da0=0, kappa_bar=0)
VESICLE = replace(FLUID, volume=0.99 * FLUID.volume / FLUID.reduced_volume)


def milner_safran(cell, modes, sigma):
    n = np.arange(2, 400)[:, None]
    weights = np.abs(special.sph_harm_y(n, np.array(modes), np.pi / 2, 0.0)) ** 2
    waves = weights / ((n + 2) * (n - 1) * (n * (n + 1) + sigma))
    return cell.radius**2 * cell.room_temperature * waves.sum(axis=0)


def rows_of(modes, values):
    return [
        {"mode": q, "mean_square_um2": float(v), "error_um2": 0.05 * float(v)}
        for q, v in zip(modes, values, strict=True)
    ]


@pytest.mark.parametrize("sigma", [-5.0, 30.0, 500.0])
def test_a_volume_gives_back_its_tension_and_the_spectrum(sigma):
    vesicle = QuasiSphere(2562, VESICLE.kappa * VESICLE.room_temperature)
    cell = replace(VESICLE, volume=vesicle.volume(VESICLE, sigma))
    assert vesicle.sigma(cell) == pytest.approx(sigma, rel=1e-7)
    expected = milner_safran(cell, [2, 3, 9], sigma)
    assert vesicle.spectrum(cell, [2, 3, 9]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("cell", "names", "words"),
    [(FLUID, ["tension"], "nearly spherical"), (VESICLE, ["tension", "volume"], "fit one")],
)
def test_a_tension_needs_a_round_vesicle_and_stands_for_its_volume(cell, names, words):
    stages = [ec.Flicker(data=rows_of([2, 3], [1e-3, 1e-4])), ec.Calibrate(parameters=names)]
    with pytest.raises(ec.InputError, match=words):
        ec.Setup(cell=cell, stages=stages)


@pytest.mark.validate
def test_a_vesicles_modulus_and_tension_are_found_and_sampling_confirms_them():
    modes = range(2, 9)
    flicker = ec.Flicker(data=rows_of(modes, milner_safran(VESICLE, modes, 30)))
    stages = [ec.Quench(), flicker, ec.Calibrate(parameters=["kappa", "volume"])]
    guess = replace(VESICLE, kappa=VESICLE.kappa / 3)
    result = ec.simulate(ec.Setup(cell=guess, vertices=1002, mesh_free=False, stages=stages))
    kappa, tension = result.fitted["kappa"], result.fitted["tension"]
    assert kappa["value"] == pytest.approx(VESICLE.kappa, abs=0.2 * kappa["error"])
    assert tension["value"] == pytest.approx(30 * VESICLE.pascal / VESICLE.radius**2, rel=0.03)
    assert result.sampled_over_harmonic == pytest.approx(
        1, abs=3 * result.sampled_over_harmonic_error
    )


@pytest.mark.validate
def test_a_cold_disc_is_sampled_as_its_hessian_says():
    cell = ec.Cell(da0=0.003, volume=105)
    setup = ec.Setup(cell=cell, vertices=642, reference="oblate:0.9", sweeps=500, mesh_free=False)
    data = ec.simulate(
        replace(setup, stages=[ec.Flicker(modes=[3, 4, 5], temperature=0.002, sweeps=60_000)])
    ).rows
    data = [{key: row[key] for key in ("mode", "mean_square_um2", "error_um2")} for row in data]
    stages = [
        ec.Flicker(data=data, temperature=0.002, sweeps=100_000),
        ec.Calibrate(parameters=["shear_modulus"]),
    ]
    result = ec.simulate(replace(setup, cell=replace(cell, shear_modulus=5.0), stages=stages))
    fitted = result.fitted["shear_modulus"]
    assert fitted["value"] == pytest.approx(2.5, abs=3 * fitted["error"]) and fitted["determined"]
    assert not any("harmonic" in warning for warning in result.warnings)
