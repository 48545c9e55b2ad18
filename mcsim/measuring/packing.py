"""How spicules are arranged on the body."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from energy.surface.geometry import vertex_areas
from energy.surface.topology import Surface
from mcsim.measuring.census import Census

BALD_CLEARANCE = 0.5  # in base radii; the gaps of a square packing reach 0.41


@dataclass(frozen=True, eq=False, kw_only=True)
class Packing:
    """The arrangement of spicules. Spacings are None with fewer than two.

    Attributes:
        spacing: The mean distance from a base's centre to the nearest other.
        tip_spacing: Likewise for the tips.
        coordination: (n,) how many others' territories border on each spicule's.
        bald_fraction: The share of the body's area that is far from every base.
    """

    spacing: float | None
    tip_spacing: float | None
    coordination: np.ndarray
    bald_fraction: float


def packing(surface: Surface, census: Census) -> Packing:
    """The packing of the spicules that the census found on this surface."""
    sides = np.sort(census.nearest[surface.topology.edges], axis=1)
    borders = np.unique(sides[sides[:, 0] != sides[:, 1]], axis=0)
    radius = np.mean([spicule.base_width / 2 for spicule in census.spicules] or [0.0])
    bald = vertex_areas(surface)[census.clearance > BALD_CLEARANCE * radius].sum()
    return Packing(
        spacing=_nearest_distance([spicule.base for spicule in census.spicules]),
        tip_spacing=_nearest_distance([spicule.tip for spicule in census.spicules]),
        coordination=np.bincount(borders.ravel(), minlength=census.n_spicules),
        bald_fraction=float(bald / census.body_weights.sum()),
    )


def _nearest_distance(points: list[np.ndarray]) -> float | None:
    if len(points) < 2:
        return None
    return float(KDTree(points).query(points, k=2)[0][:, 1].mean())
