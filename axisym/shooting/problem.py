"""A cell as a boundary-value problem, free of units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from axisym.shooting import equations as eq
from axisym.shooting.continuum import continuum, skeleton_response
from energy.cell import Cell
from energy.errors import InputError
from energy.laws.law import Law
from energy.laws.paper import Paper
from energy.patterns.local import is_patterned
from energy.surface.topology import Floats

GAP = 0.1  # the share of the central sphere that the spicules' bases leave bare
PACKING = 4 * (1 - GAP)  # n·sin²θ_L in the paper's geometry, which takes the bases as flat
RIGID_RATIO = 1e6  # from this K/μ on the skeleton counts as incompressible
POLE = 3e-3  # the arc length at which the series hands over to the integration


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One of the n equal pieces of a cell, in the unit of length that gives it an area of π.

    Attributes:
        n: The number of spicules, or 2 for the halves of a closed shape.
        closed: Whether the piece ends at a mirror plane, not on the central sphere.
        reduced_volume: Of the whole cell.
        drive: C̄₀ times the cell's radius.
        shear: μ times the square of the cell's radius, over κ.
        compliance: μ/(K + μ).
        gamma, alpha, law: As in the cell.
        blend: The share of `law` in the skeleton; the rest follows the `paper` law.
        reach: ln(r/r_L) of the point at which the normal tension vanishes.
        exact: 0 for the paper's geometry and 1 for the exact one; a continuation passes between.
        gap: The share of the central sphere that is bare. With none, the pieces tile the cell.
        curved: 0 for a spicule's skeleton that is relaxed when flat, and 1 for one that is relaxed
            on a sphere, as a closed shape's always is.
    """

    n: float
    closed: bool = False
    reduced_volume: float
    drive: float
    shear: float
    compliance: float
    gamma: float
    alpha: float
    law: Law
    blend: float = 1.0
    reach: float = 0.0
    exact: float = 0.0
    gap: float = GAP
    curved: float = 0.0

    @classmethod
    def of(cls, cell: Cell, n: float, *, closed: bool = False, reach: float = 0.0) -> "Problem":
        """With no skeleton, a `paper` skeleton of no stiffness rides along."""
        require_covered(cell)
        bare = cell.skeleton == "none" or cell.shear == 0
        return cls(
            n=n,
            closed=closed,
            reduced_volume=cell.reduced_volume,
            drive=cell.effective_c0 * cell.radius,
            shear=0.0 if bare else cell.shear * cell.radius**2,
            compliance=0.25 if bare else cell.shear / (cell.stretch + cell.shear),
            gamma=cell.gamma,
            alpha=cell.alpha,
            law=Paper() if bare else cell.skeleton_law,
            reach=reach,
        )

    def towards(self, other: "Problem", share: float) -> "Problem":
        """The problem that lies `share` of the way to another, on a log scale where that fits."""
        if share == 1:
            return other
        values = {}
        for name in ("n", "drive", "shear", "gamma"):
            a, b = getattr(self, name), getattr(other, name)
            values[name] = a * (b / a) ** share if a * b > 0 else a + share * (b - a)
        geometry = "reach", "exact", "gap", "curved"
        for name in ("reduced_volume", "compliance", "alpha", "blend", *geometry):
            a, b = getattr(self, name), getattr(other, name)
            values[name] = a + share * (b - a)
        return replace(other, **values)

    @property
    def unit(self) -> float:
        """The unit of length over the cell's radius."""
        return 2 / math.sqrt(self.n)

    @property
    def base_sine(self) -> float:
        """sinθ_L, at which the bases cover the sphere but for the gap, as discs or as caps."""
        if self.closed:
            return 1.0
        share = (1 - self.gap) / self.n
        return math.sqrt(4 * share * (1 - self.exact * share))

    @property
    def rigid(self) -> bool:
        return self.compliance <= 1 / (1 + RIGID_RATIO)

    @cached_property
    def skeleton(self) -> Any:
        """The constants of the law's formula."""
        ratio = RIGID_RATIO if self.rigid else 1 / self.compliance - 1
        return continuum(self.law, ratio, self.blend)

    @cached_property
    def material(self) -> Floats:
        """The rest of the skeleton, as the kernel takes it."""
        law, rigid = self.skeleton, self.rigid
        tension, _, energy = _even_response(law, self.gamma)
        stiffness = 1 + abs(_even_response(law, self.gamma + 0.01)[0] - tension) / 0.01
        bend = self.unit * math.sqrt(self.gamma * (1.0 if self.closed else self.curved))
        return np.array(
            [self.shear * self.unit**2, self.gamma, tension, energy, stiffness, rigid, bend]
        )

    def pole(self, unknowns: Floats) -> Floats:
        """The state and the integrals at the arc length POLE, from the series about the pole.

        The last axis of `unknowns` holds P, Σ, C₀ᵉᶠᶠ, the span of a segment, and the pole's H and
        dilation.
        """
        pressure, tension, c0_eff, _, h, dilation = unknowns.T
        m, s = self.material, POLE
        excess = 0 * dilation if m[eq.RIGID] else dilation / m[eq.STIFFNESS]
        area_ratio = self.gamma + excess
        pull, _, energy = _even_response(self.skeleton, area_ratio)
        pull = dilation if m[eq.RIGID] else pull - m[eq.REST_TENSION]
        stored = energy - m[eq.REST_ENERGY] - m[eq.REST_TENSION] * excess
        moment = h - c0_eff
        # H = H(0) + rise·s²
        rise = ((tension + moment * (moment - h) / 2 + m[eq.SHEAR] * pull) * h - pressure) / 4
        cap = np.full_like(h, math.pi * s * s)
        state = [np.log(s - h * h * s**3 / 24), h * s / 2 + rise * s**3 / 4, h + rise * s * s]
        state += [2 * rise * s, np.log(s / np.sqrt(area_ratio)), pull]
        integrals = [np.full_like(h, s), h * s * s / 4, cap, cap * h * s * s / 8, cap * h]
        integrals += [cap * h * h / 2, cap * stored / area_ratio, cap * dilation / area_ratio]
        return np.array(state + integrals).T

    def totals(self, edge: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Area, volume, ∫H dA and ½∫H² dA of the piece, with its share of the central sphere.

        The last axis of `edge` holds the state at the contour L and the integrals up to it.
        """
        area, volume, curvature, bending = edge.T[eq.AREA : eq.BENDING + 1]
        if self.closed:
            return area, volume, curvature, bending
        radius, gap = self._body(edge)
        # The spicule's volume reaches down to the plane of L, so it holds a cap of the sphere.
        depth = 1 - math.sqrt(1 - self.base_sine**2)
        cap = self.exact * math.pi * depth**2 * (3 - depth) / 3
        return (
            area + gap,
            volume + (4 * math.pi / (3 * self.n) - cap) * radius**3,
            curvature + gap * 2 / radius,
            bending + gap * 2 / radius**2,
        )

    def _body(self, edge: Floats) -> tuple[Floats, Floats]:
        """The radius of the central sphere, and the piece's share of its bare area."""
        radius = np.exp(edge.T[eq.LOG_R]) / self.base_sine
        return radius, self.gap * 4 * math.pi * radius**2 / self.n

    def _gap_load(self, unknowns: Floats, edge: Floats, potential: Floats) -> Floats:
        """The inward force on the bare sphere, per length of L.

        This is the slope of F + ΣA − PV of the bare sphere with its radius. As it grows, it takes
        skeleton from the spicule, at the chemical `potential`. Where the normal tension on L
        carries this load, the whole cell's energy is stationary in R₀ too.
        """
        pressure, tension, c0_eff = unknowns.T[:3]
        radius, gap = self._body(edge)
        moment = 2 / radius - c0_eff
        even = tension + moment**2 / 2 - self.material[eq.SHEAR] * potential
        load = 2 * even / radius - 2 * moment / radius**2 - pressure
        return gap * load / (2 * math.pi * radius * self.base_sine)

    def conditions(
        self, unknowns: Floats, edge: Floats, normal_tension: Floats, potential: Floats
    ) -> Floats:
        """The six conditions: normal tension, slope at L, area, volume, γ and C₀ᵉᶠᶠ."""
        area, volume, curvature, _ = self.totals(edge)
        if self.exact and not self.reach:
            normal_tension = normal_tension + self.exact * self._gap_load(unknowns, edge, potential)
        return np.array(
            [
                normal_tension,
                edge.T[eq.THETA] - np.arcsin(self.base_sine),
                area - math.pi,
                volume - math.pi * self.reduced_volume / (3 * self.unit),
                edge.T[eq.DILATION],
                unknowns.T[2] - self.drive * self.unit + self.alpha * curvature,
            ]
        ).T

    def energy(self, edge: Floats) -> float:
        """The cell's energy in κ, less the terms that are the same for every shape."""
        _, _, curvature, bending = self.totals(edge)
        nonlocal_part = (self.alpha * curvature / 2 - self.drive * self.unit) * curvature
        return float(
            self.n * (bending + nonlocal_part + self.material[eq.SHEAR] * edge[eq.SKELETON])
        )


def _even_response(law: Any, area_ratio: float | Floats) -> tuple[Floats, Floats, Floats]:
    return skeleton_response(law, area_ratio - 1, np.sqrt(area_ratio))


def require_covered(cell: Cell) -> None:
    """Refuse a cell whose energy has terms that the theory lacks."""
    if cell.vesicle_diameter:
        raise InputError(
            "The theory sheds vesicles only from spicules at a given Δa₀; give it the area and "
            "volume that are left, and set vesicle_diameter to 0."
        )
    if own := [term.name for term in cell.terms if term.site != "law"]:
        raise InputError(
            f"The axisymmetric theory has no place for the term {own[0]}; it takes a law of "
            "your own, but no other term."
        )
    species = cell.inclusions and (cell.inclusion_c0 or cell.inclusion_coupling)
    if species or is_patterned(cell):
        what = "inclusions" if species else "a pattern" if cell.pattern else "defects"
        raise InputError(
            f"The axisymmetric theory does not cover a cell with {what}, since it takes the "
            "membrane to be uniform; simulate that cell in 3D."
        )
