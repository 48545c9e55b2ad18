"""Iglič's trial shape, as Mukhopadhyay, Lim and Wortis (2002) describe it.

A spicule is a hemisphere on a cylinder, joined smoothly to the central sphere by a piece of a
torus. Its skeleton is incompressible and relaxed when flat; the sphere's own carries no shear.
Area, volume and curvature are those of the exact surface, and the bases may not overlap.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from axisym.branch import solve_spicule
from axisym.profile import NoSolution
from axisym.shooting.continuum import stored_energy
from axisym.shooting.problem import PACKING
from energy.cell import Cell
from energy.hamiltonian.energies import Energies
from energy.surface.topology import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True, kw_only=True)
class TrialShape:
    """A sphere with n trial spicules. Lengths are µm.

    Attributes:
        cell: The parameters.
        n_spicules: Treated as continuous.
        body_radius: Of the central sphere.
        cap_radius: Of the hemisphere and the cylinder.
        fillet_radius: Of the torus' tube.
        length: Of the cylinder.
    """

    cell: Cell
    n_spicules: float
    body_radius: float
    cap_radius: float
    fillet_radius: float
    length: float

    @property
    def base_angle(self) -> float:
        """θ_L, where the torus meets the sphere."""
        reach = (self.cap_radius + self.fillet_radius) / (self.body_radius + self.fillet_radius)
        return math.asin(min(reach, 1.0))

    @property
    def base_radius(self) -> float:
        """r_L."""
        return self.body_radius * math.sin(self.base_angle)

    @property
    def height(self) -> float:
        """Of the tip above the plane of L."""
        return self.cap_radius + self.length + self.fillet_radius * math.cos(self.base_angle)

    @property
    def aspect_ratio(self) -> float:
        """The height over the width of the base."""
        return self.height / (2 * self.base_radius)

    def profile(self) -> tuple[Floats, Floats]:
        """r and z from the tip to L."""
        r, z, *_ = self._pieces(np.linspace(0, 1, 60))
        return r, z

    def _pieces(self, t: Floats) -> tuple[Floats, ...]:
        """r, z, θ, C_m, ds/dt and the area so far, at the fractions t of each piece."""
        cap, fillet, one = self.cap_radius, self.fillet_radius, np.ones_like(t)
        turn = math.pi / 2 - self.base_angle
        up, down = t * math.pi / 2, t * turn
        shoulder = fillet * math.sin(turn)
        fillet_area = fillet * ((cap + fillet) * down - fillet * np.sin(down))
        columns = [
            (cap * np.sin(up), cap * one, cap + fillet * (1 - np.cos(down))),
            (
                shoulder + self.length + cap * np.cos(up),
                shoulder + self.length * (1 - t),
                shoulder - fillet * np.sin(down),
            ),
            (up, one * math.pi / 2, math.pi / 2 - down),
            (one / cap, 0 * one, -one / fillet),
            (one * cap * math.pi / 2, one * self.length, one * fillet * turn),
            (
                2 * math.pi * cap**2 * (1 - np.cos(up)),
                2 * math.pi * cap * (cap + self.length * t),
                2 * math.pi * (cap * (cap + self.length) + fillet_area),
            ),
        ]
        return tuple(np.concatenate(column) for column in columns)

    def totals(self) -> tuple[float, float, Energies]:
        """The area, the volume and the energy of the whole cell."""
        cell, n, body = self.cell, self.n_spicules, self.body_radius
        r, _, theta, c_m, speed, swept = self._pieces(_NODES)
        rings = 2 * math.pi * n * r * speed * np.tile(_WEIGHTS, 3)
        h = c_m + np.sin(theta) / r
        depth = body * (1 - math.cos(self.base_angle))
        bare = 2 * math.pi * body * (2 * body - n * depth)
        core = math.pi * (4 * body**3 - n * depth**2 * (3 * body - depth)) / 3
        strained = stored_energy(cell, r / np.sqrt(swept / (math.pi * cell.gamma)))
        even = stored_energy(cell, cell.gamma**0.5)
        delta_a = cell.distance * (rings @ h + 2 * bare / body) / cell.area
        energies = Energies(
            float(rings @ (h - cell.c0) ** 2 + bare * (2 / body - cell.c0) ** 2) / 2,
            cell.area_difference_energy(float(delta_a)),
            float(rings @ (strained - even) + even * cell.area) / cell.gamma,
        )
        return float(rings.sum() + bare), float(core + rings @ (r * np.sin(theta)) / 2), energies


def solve_trial_shape(cell: Cell, n: float | None = None) -> TrialShape:
    """The trial shape of least energy, with n spicules or with the best number.

    Raises:
        NoSolution: If no such shape has the cell's area and volume.
    """
    exact = solve_spicule(cell, n)
    start = np.array([exact.n_spicules, exact.body_radius, *np.repeat(exact.height / 3, 3)])

    def shape(x: Floats) -> TrialShape:
        count, body, cap, fillet, length = (x * start).tolist()
        return TrialShape(
            cell=cell,
            n_spicules=count,
            body_radius=body,
            cap_radius=cap,
            fillet_radius=fillet,
            length=length,
        )

    def size_errors(x: Floats) -> Floats:
        return np.array(shape(x).totals()[:2]) / (cell.area, cell.volume) - 1

    def room(x: Floats) -> float:
        return 1 - shape(x).n_spicules * math.sin(shape(x).base_angle) ** 2 / PACKING

    base = shape(np.ones(5)).totals()[2].total
    found = minimize(
        lambda x: (shape(x).totals()[2].total - base) / (20 * start[0]),
        np.ones(5),
        method="SLSQP",
        jac="3-point",
        bounds=[(0.1, 20) if n is None else (1, 1), (0.3, 3), (0.02, 9), (0.02, 9), (0, 30)],
        constraints=[{"type": "eq", "fun": size_errors}, {"type": "ineq", "fun": room}],
        options={"ftol": 1e-12, "maxiter": 300},
    )
    if not found.success:
        raise NoSolution(
            f"No trial shape with this area and volume was found ({found.message}). "
            "Try another number of spicules."
        )
    return shape(found.x)
