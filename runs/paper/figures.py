"""The theory's figures, each with the numbers behind it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from axisym import Spicule, solve_discocyte
from axisym.discocyte import frozen_discocyte_energy
from axisym.limits import incompressible
from axisym.trial_shape import solve_trial_shape
from runs.files.tables import Row
from runs.paper.theory import CELL, HALF_SIZE, PUBLISHED_COUNT, best, softening, solved
from viz import theory_plots as plots

Drawn = tuple[Figure, list[Row]]


def _grid(first: float, last: float, step: float) -> list[float]:
    return np.arange(first, last + step / 2, step).round(6).tolist()


def _profile_rows(spicules: Mapping[str, Spicule]) -> list[Row]:
    return [{"case": case, **row} for case, spicule in spicules.items() for row in spicule.rows()]


def _branches() -> dict[str, list[Spicule]]:
    return {
        law: [best(da0=da0, skeleton=law) for da0 in _grid(0.012, 0.026, step)]
        for law, step in (("paper", 0.00025), ("lim", 0.0005), ("springs", 0.0005))
    }


def _branch_rows(*keys: str) -> list[Row]:
    summaries = [(law, s.summary()) for law, branch in _branches().items() for s in branch]
    return [{"skeleton": law, **{key: row[key] for key in keys}} for law, row in summaries]


def _figure1() -> Drawn:
    cases = {f"shear_modulus={s.cell.shear_modulus:g}": s for s in softening().values()}
    return plots.plot_buds(softening()), _profile_rows(cases)


def _figure3() -> Drawn:
    spicules = {da0: best(da0=da0) for da0 in (0.014, 0.018, 0.020, 0.022)}
    figure = plots.plot_row({f"{plots.DA0} = {da0:.3f}": s for da0, s in spicules.items()})
    return figure, _profile_rows({f"da0={da0}": s for da0, s in spicules.items()})


def _figure4() -> Drawn:
    figure = plots.plot_spicule_number(_branches(), (CELL.da0, PUBLISHED_COUNT))
    return figure, _branch_rows(
        "da0", "n_spicules", "body_radius_um", "spicule_height_um", "regime"
    )


def _figure5() -> Drawn:
    return plots.plot_effective_curvature(_branches()), _branch_rows("da0", "c0_eff_per_um")


def _figure7() -> Drawn:
    spicules = {f"da0={da0}": best(da0=da0) for da0 in (0.018, 0.020)}
    return plots.plot_skeleton_pressure(list(spicules.values())), _profile_rows(spicules)


def _figure8() -> Drawn:
    spicules = {
        "standard cell": best(),
        "K = 6μ": best(stretch_modulus=6 * CELL.shear_modulus),
        "half the size": best(**HALF_SIZE),
    }
    return plots.plot_row(spicules), _profile_rows(spicules)


def _crossing() -> Drawn:
    grid = _grid(0.012, 0.020, 0.00025)
    cells = [replace(CELL, da0=da0) for da0 in grid]
    echinocyte = np.array([solved(cell).energies.total for cell in cells])
    disc = np.array([solve_discocyte(cell).energies.total for cell in cells])
    frozen = np.array([frozen_discocyte_energy(cell) for cell in cells])
    excess = {
        "solved, skeleton relaxed on a sphere": (disc - echinocyte).tolist(),
        "resting shape, skeleton relaxed on it": (frozen - echinocyte).tolist(),
    }
    sections = [solve_discocyte(replace(CELL, da0=da0)) for da0 in (0.006, 0.016)]
    names = ("da0", "echinocyte_kappa", "discocyte_kappa", "frozen_discocyte_kappa")
    points = zip(grid, echinocyte, disc, frozen, strict=True)
    rows = [dict(zip(names, point, strict=True)) for point in points]
    return plots.plot_crossing(grid, excess, sections), rows


def _earlier_models() -> Drawn:
    grid = _grid(0.014, 0.024, 0.0005)
    cells = [replace(CELL, da0=da0) for da0 in grid]
    rigid = solved(incompressible(CELL))
    outlines = {
        "K = 3μ": (best().r, best().z),
        "incompressible": (rigid.r, rigid.z),
        "Iglič's trial shape": solve_trial_shape(CELL).profile(),
    }
    counts = {
        "K = 3μ": [solved(cell).n_spicules for cell in cells],
        "incompressible": [solved(incompressible(cell)).n_spicules for cell in cells],
        "Iglič's trial shape": [solve_trial_shape(cell).n_spicules for cell in cells],
    }
    rows = [
        {"model": model, "da0": da0, "n_spicules": n}
        for model, values in counts.items()
        for da0, n in zip(grid, values, strict=True)
    ]
    return plots.plot_earlier_models(outlines, grid, counts), rows


FIGURES: dict[str, Callable[[], Drawn]] = {
    "figure1": _figure1,
    "figure3": _figure3,
    "figure4": _figure4,
    "figure5": _figure5,
    "figure7": _figure7,
    "figure8": _figure8,
    "crossing": _crossing,
    "earlier_models": _earlier_models,
}
