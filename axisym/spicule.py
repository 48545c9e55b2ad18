"""A solved spicule."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from axisym.profile import FORMAT_VERSION, Profile
from axisym.shooting.problem import RIGID_RATIO
from energy.cell import Cell
from energy.shedding import shed_summary

NECKED_BELOW = 0.75  # the neck ratio; a convention, since the neck narrows gradually
TRUSTED_DA0 = 0.016  # below this Δā₀ the paper expects its cell to be flatter; it goes as D/R
TRUSTED_COUNT = 20  # the packing and the flat skeleton need many spicules
SPECTRIN_LENGTH = 0.2  # µm, the extended tetramer


@dataclass(frozen=True, eq=False, kw_only=True)
class Spicule(Profile):
    """One of the equal spicules of an echinocyte III, from its tip to the contour L.

    Attributes:
        n_spicules: n_s, which the theory treats as continuous.
        boundary: "A" or "B", the point at which the normal tension vanishes.
        geometry: "paper", "exact" or "tiled": how the spicules make up the cell.

    >>> import echinocyte as ec
    >>> spicule = ec.solve_spicule(ec.Cell(skeleton="paper"), 41)
    >>> spicule.regime, round(spicule.height, 1)
    ('columnar', 1.0)
    """

    n_spicules: float
    boundary: str
    geometry: str = "paper"

    @property
    def base_radius(self) -> float:
        """r_L in µm."""
        return float(self.r[-1])

    @property
    def body_radius(self) -> float:
        """R₀ in µm, the radius of the central sphere."""
        return self.base_radius / math.sin(self.theta[-1])

    @property
    def aspect_ratio(self) -> float:
        """The height over the width of the base."""
        return self.height / (2 * self.base_radius)

    @property
    def tip_pressure(self) -> float:
        """Q at the tip, κ/µm³."""
        return float(self.skeleton_pressure[0])

    @property
    def width(self) -> float:
        """The diameter at half height, µm."""
        below = int(np.argmax(self.z < self.height / 2))
        pair = [below, below - 1]
        return 2 * float(np.interp(self.height / 2, self.z[pair], self.r[pair]))

    @property
    def neck_ratio(self) -> float:
        """The radius of the waist over that of the bulb above it; 1 if there is no waist."""
        return float(np.min(self.r[1:] / np.maximum.accumulate(self.r[1:])))

    @property
    def neck_radius(self) -> float | None:
        """The radius of the waist in µm, if there is one."""
        narrowed = self.r[self.r < np.maximum.accumulate(self.r)]
        return float(narrowed.min()) if len(narrowed) else None

    @property
    def regime(self) -> str:
        """`necked` by the neck ratio; else `columnar` if taller than wide, or `hat-like`."""
        if self.neck_ratio < NECKED_BELOW:
            return "necked"
        return "columnar" if self.height > self.width else "hat-like"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The ways in which this result lies outside the range in which the paper trusts it."""
        found = []
        usual = Cell()
        size = (self.cell.radius / usual.radius) * (usual.distance / self.cell.distance)
        if self.cell.effective_da0 < (TRUSTED_DA0 - 1e-12) / size or self.regime == "hat-like":
            found.append(
                f"The spicule is {self.regime} at Δā₀ = {self.cell.effective_da0:.4g}. For "
                f"hat-like spicules, and below Δā₀ = {TRUSTED_DA0 / size:.3g}, a flatter cell "
                "probably has less energy than the spiculated sphere that the theory assumes."
            )
        if self.n_spicules < TRUSTED_COUNT:
            found.append(
                f"{self.n_spicules:.1f} spicules are few: the theory's close packing, flat "
                f"skeleton and volume formula need about {TRUSTED_COUNT} or more."
            )
        narrowest = self.width if self.neck_radius is None else 2 * self.neck_radius
        if self.regime == "necked" or narrowest < SPECTRIN_LENGTH:
            found.append(
                f"The spicule narrows to {narrowest:.2g} µm, against a spectrin tetramer's "
                f"{SPECTRIN_LENGTH} µm. The skeleton is no continuum at that scale, and real cells "
                "shed vesicles before they grow such necks."
            )
        if self.cell.gamma != 1 and self.cell.stretch >= RIGID_RATIO * self.cell.shear:
            found.append(
                "An incompressible skeleton cannot be prestressed by a finite tension: the shape "
                "holds, but T, Q, Σ and the skeleton's energy grow with K without bound."
            )
        return tuple(found)

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON."""
        return {
            "format_version": FORMAT_VERSION,
            "n_spicules": self.n_spicules,
            "body_radius_um": self.body_radius,
            "base_radius_um": self.base_radius,
            "spicule_height_um": self.height,
            "spicule_width_um": self.width,
            "aspect_ratio": self.aspect_ratio,
            "regime": self.regime,
            "neck_ratio": self.neck_ratio,
            "neck_radius_um": self.neck_radius,
            "tip_pressure_pa": self.tip_pressure * self.cell.pascal,
            "tip_stretch": float(self.stretch_m[0]),
            **super().summary(),
            "da0": self.cell.da0,
            "effective_da0": self.cell.effective_da0,
            "shed": shed_summary(self.cell),
            "boundary": self.boundary,
            "geometry": self.geometry,
            "warnings": list(self.warnings),
        }
