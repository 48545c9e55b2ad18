"""The statistics of a fit to many cells, on a model whose signs are known functions of Δa₀."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from energy import Cell, InputError, sphere_mesh
from mcsim import fit_population
from mcsim.fitting.population.distribution import distribution
from mcsim.fitting.population.fit import MOST_TRIALS, fit_sightings
from mcsim.fitting.population.likelihood import quantiles
from mcsim.fitting.population.sightings import Sighting
from mcsim.fitting.population.trials import Model

GRID = np.linspace(-0.01, 0.026, 361)
MODEL = Model(Cell(), "sphere")
SLOPE, SCATTER = 200, 0.08  # of the first sign, among spiculated cells


@pytest.fixture(autouse=True)
def few_replicas(monkeypatch):
    monkeypatch.setattr("mcsim.fitting.population.fit._REPLICAS", 5)


def seen(da0, area, volume, random):
    """Cups below 0, discs that are all alike up to 0.015, and spiculated cells beyond."""
    sizes = np.log(area), np.log(volume / (area / (4 * np.pi)) ** 1.5)
    if da0 < 0:
        name, signs = "stomatocyte I", (1 + 30 * da0, -0.5, 1)
    elif da0 < 0.015:
        name, signs = "discocyte", (1.05, 0, 1)
    else:
        name, signs = "echinocyte II", (1.5 + SLOPE * (da0 - 0.015) + sizes[0] - 5, 0.8, 5)
    noise = [SCATTER if da0 >= 0.015 else 0.015, 0.02, 0.1] * random.normal(size=3)
    return Sighting(
        view="mesh",
        sizes=sizes,
        signs=tuple(signs + noise),
        area=(area, area),
        volume=volume,
        shape_class=name,
    )


def carry_out(trials, optics):
    done = []
    for trial in trials:
        one = seen(trial.da0, trial.area, trial.volume, np.random.default_rng(trial.seed))
        views = {optics[0]: [one]}
        done.append(
            replace(trial, shape_class=one.shape_class, sde_score=one.signs[1], views=views)
        )
    return done


def sample(truths, seed=0):
    random = np.random.default_rng(seed)
    areas = random.normal(140, 10, len(truths))
    return [seen(da0, a, 0.06 * a**1.5, random) for da0, a in zip(truths, areas, strict=True)]


def held(fit, truths):
    ends = np.array([cell.interval for cell in fit.cells], float)
    return np.mean(~((truths < ends[:, 0]) | (truths > ends[:, 1])))


def test_spiculated_cells_get_the_interval_and_the_spread_that_their_scatter_gives():
    truths = np.random.default_rng(1).normal(0.019, 0.0006, 150)
    fit = fit_sightings(sample(truths), MODEL, 0, (), carry_out)
    assert held(fit, truths) >= 0.9
    widths = [np.ptp(cell.interval) for cell in fit.cells if None not in cell.interval]
    assert 0.8 < np.median(widths) / (2 * 1.96 * SCATTER / SLOPE) < 1.6
    found = fit.distribution
    assert found.mean_interval[0] < truths.mean() < found.mean_interval[1]
    assert found.sd_interval[0] < truths.std() < found.sd_interval[1]
    assert found.sd < found.raw_sd


def test_each_branch_keeps_its_cells_and_a_disc_gets_the_whole_plateau():
    truths = np.random.default_rng(2).uniform(-0.008, 0.021, 90)
    fit = fit_sightings(sample(truths), MODEL, 0, (), carry_out)
    assert held(fit, truths) >= 0.9 and len(fit.trials) <= MOST_TRIALS
    discs = np.array([cell.interval for cell in fit.cells], float)[abs(truths - 0.0075) < 0.0075]
    assert np.median(discs, axis=0) == pytest.approx([0, 0.015], abs=0.002)


def test_a_later_fit_adds_only_the_trials_that_it_lacks():
    first = fit_sightings(sample(np.full(10, 0.018)), MODEL, 0, (), carry_out)
    again = fit_sightings(sample(np.full(10, 0.018)), MODEL, 0, first.trials, carry_out)
    assert again.cells == first.cells and len(again.trials) == len(first.trials)
    cups = fit_sightings(sample(np.full(10, -0.004)), MODEL, 0, first.trials, carry_out)
    assert np.median([trial.da0 for trial in cups.trials[len(first.trials) :]]) < 0
    assert cups.distribution.mean == pytest.approx(-0.004, abs=0.001)


def test_a_cell_like_no_trial_gets_no_number_and_leaves_the_distribution_alone():
    cells = sample(np.full(12, 0.018))
    odd = replace(cells[0], signs=(2.0, -0.9, 12.0))
    fit = fit_sightings([odd, *cells], MODEL, 0, (), carry_out)
    assert fit.cells[0].da0 is None and "No trial" in fit.cells[0].reason
    assert fit.distribution.cells == 12
    assert any("leaves out the 1 of 13" in warning for warning in fit.warnings)


def normal_logs(values, errors):
    return -(((GRID - values[:, None]) / np.reshape(errors, (-1, 1))) ** 2) / 2


def test_the_quantiles_of_a_normal_likelihood():
    found = quantiles(normal_logs(np.array([0.0123]), 0.001), GRID, [0.025, 0.5, 0.975])
    assert found[0] == pytest.approx(stats.norm.ppf([0.025, 0.5, 0.975], 0.0123, 0.001), abs=1e-5)


def test_the_distribution_takes_the_errors_variance_from_that_of_the_estimates():
    random = np.random.default_rng(3)
    values = random.normal(0.01, np.hypot(0.001, 0.0015), 400)
    logs = normal_logs(values, 0.0015)
    found = distribution(logs, [logs] * 12, GRID, random)
    assert found.mean == pytest.approx(values.mean(), abs=1e-6)
    assert found.sd == pytest.approx(np.sqrt(values.var() - 0.0015**2), rel=0.01)
    assert np.ptp(found.mean_interval) == pytest.approx(2 * 1.96 * values.std() / 20, rel=0.25)


def test_two_kinds_of_cell_give_two_parts():
    random = np.random.default_rng(4)
    values = np.r_[random.normal(-0.003, 0.0007, 30), random.normal(0.018, 0.0007, 90)]
    logs = normal_logs(values, 0.0004)
    shares, means, _ = distribution(logs, [logs] * 3, GRID, random).parts.T
    assert shares == pytest.approx([0.25, 0.75], abs=0.01)
    assert means == pytest.approx([values[:30].mean(), values[30:].mean()], abs=2e-5)


def test_cells_off_the_sequence_need_no_trial_and_bad_arguments_are_named():
    fit = fit_population([sphere_mesh()])
    assert (fit.trials, fit.distribution, fit.cells[0].da0) == ((), None, None)
    with pytest.raises(InputError, match="a list of cells"):
        fit_population(sphere_mesh())
    with pytest.raises(InputError, match="skeleton"):
        fit_population([sphere_mesh()], Cell(skeleton="none"))
    with pytest.raises(InputError, match="brings its own"):
        fit_population([sphere_mesh()], Cell(), earlier=fit)


def test_a_smooth_outline_allows_every_cup_and_disc():
    """Even if chance gives the trials' cups another rim than their discs."""

    def outline(da0, random):
        name = "echinocyte" if da0 > 0.015 else "discocyte or stomatocyte"
        signs = np.array([da0 > 0, da0 > 0.015, 0]) + 0.01 * random.normal(size=3)
        return Sighting(
            view="outlines", sizes=(3.8,), signs=signs, area=(130, 150), shape_class=name
        )

    def seen_flat(trials, optics):
        return [
            replace(
                trial,
                sde_score=seen(trial.da0, 140, 90, np.random.default_rng(0)).signs[1],
                views={optics[0]: [outline(trial.da0, np.random.default_rng(trial.seed))]},
            )
            for trial in trials
        ]

    [disc] = fit_sightings(
        [outline(0.005, np.random.default_rng(0))], MODEL, 0, (), seen_flat
    ).cells
    assert (disc.interval[0] or -1) < -0.005 and (disc.interval[1] or 1) > 0.012
