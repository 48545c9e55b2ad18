"""A population's curve of osmotic fragility, from each cell's area and volume."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from energy.errors import InputError, require_number
from energy.surface.topology import Floats
from mcsim.measuring.reserve import INACTIVE_FRACTION, ISOTONIC, lysis_osmolarity, reduced

SALINE = 0.9  # % of NaCl, taken to be as concentrated as the cells' own medium
_STEPS = 150
_ROUNDER = 1.01  # a reduced volume that no error of measuring explains
_NO_WHOLE_CELL = {"other (cut by the edge)": "cut by the edge", "other (cluster)": "in a cluster"}


@dataclass(frozen=True, eq=False)
class Fragility:
    """What `osmotic_fragility` gives.

    Attributes:
        lysis: The osmolarity below which each cell lyses, mOsm.
        isotonic: That of the medium in which they were measured.
        warnings: Which cells were left out.
    """

    lysis: Floats
    isotonic: float
    warnings: tuple[str, ...]

    @property
    def median(self) -> float:
        """The osmolarity at which half of the cells have lysed, mOsm."""
        return float(np.median(self.lysis))

    @property
    def rows(self) -> list[dict[str, float]]:
        """The share that has lysed in each medium, with Clopper and Pearson's 95% interval."""
        rows, n = [], len(self.lysis)
        for step in range(_STEPS, -1, -1):
            osmolarity = self.isotonic * step / _STEPS
            k = int(np.count_nonzero(osmolarity < self.lysis))
            rows.append(
                {
                    "osmolarity_mosm": osmolarity,
                    "nacl_percent": round(SALINE * step / _STEPS, 6),
                    "lysed_fraction": k / n,
                    "lysed_fraction_low": float(betaincinv(k, n - k + 1, 0.025)) if k else 0.0,
                    "lysed_fraction_high": float(betaincinv(k + 1, n - k, 0.975)) if k < n else 1.0,
                }
            )
        return rows

    def summary(self) -> dict[str, Any]:
        """The number of cells, and the media in which a tenth, half and nine tenths have lysed."""
        late, early = np.quantile(self.lysis, [0.1, 0.9])
        return {
            "cells": len(self.lysis),
            "lysis_10_mosm": float(early),
            "lysis_50_mosm": self.median,
            "lysis_90_mosm": float(late),
            "lysis_50_nacl_percent": SALINE * self.median / self.isotonic,
        }

    def __repr__(self) -> str:
        count = f"Fragility: half of {len(self.lysis)} cells lyse at {self.median:.0f} mOsm"
        return "\n".join([count, *self.warnings])


def osmotic_fragility(
    cells: Iterable[Any], isotonic: float = ISOTONIC, inactive_fraction: float = INACTIVE_FRACTION
) -> Fragility:
    """The share of a population that lyses as its medium is diluted, by the rule of `Osmotic`.

    Args:
        cells: Measurements, `Cell`s, or rows with `area_um2` and `volume_um3`.
        isotonic: The osmolarity of the medium in which they have these volumes, mOsm.
        inactive_fraction: The share of those volumes that is not water.

    >>> import echinocyte as ec
    >>> ec.osmotic_fragility([ec.Cell(area=area, volume=90) for area in (120, 130, 140)])
    Fragility: half of 3 cells lyse at 157 mOsm
    """
    require_number("isotonic", isotonic, above=0)
    require_number("inactive_fraction", inactive_fraction, least=0)
    if inactive_fraction >= 1:
        raise InputError(f"inactive_fraction is {inactive_fraction:g}; give less than 1.")
    found = [_reduced_volume(cell) for cell in cells]
    reasons = Counter(why for why in found if isinstance(why, str))
    left_out = ", ".join(f"{count} {why}" for why, count in reasons.items())
    lysis = [lysis_osmolarity(v, isotonic, inactive_fraction) for v in found if v not in reasons]
    if not lysis:
        raise InputError(
            f"A curve of fragility needs whole cells with an area and a volume; there are none"
            f"{f' ({left_out})' * bool(reasons)}."
        )
    warning = f"The curve of fragility leaves out some of the {len(found)} cells: {left_out}."
    return Fragility(np.array(lysis), float(isotonic), (warning,) * bool(reasons))


def _reduced_volume(cell: Any) -> Any:
    """The number, or else why the cell does not count."""
    if not isinstance(cell, Mapping):
        names = {"area_um2": "area", "volume_um3": "volume", "shape_class": "shape_class"}
        cell = {key: getattr(cell, key, getattr(cell, name, None)) for key, name in names.items()}
    if isinstance(cell.get("error"), str) and cell["error"]:
        return "with an error"
    if cell.get("shape_class") in _NO_WHOLE_CELL:
        return _NO_WHOLE_CELL[cell["shape_class"]]
    try:
        area, volume = float(cell["area_um2"]), float(cell["volume_um3"])
    except (KeyError, TypeError, ValueError):
        area = volume = 0.0
    if not (0 < area < np.inf and volume > 0):
        return "without an area and a volume"
    v = reduced(area, volume)
    return v if v <= _ROUNDER else "with more volume than their area can hold"
