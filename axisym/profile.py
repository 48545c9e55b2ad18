"""What every axisymmetric result holds: a meridian with its fields, and the cell's totals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from axisym.shooting import equations as eq
from axisym.shooting.continuation import Solution, correct
from axisym.shooting.problem import POLE
from axisym.shooting.segments import STEPS
from energy.cell import Cell
from energy.errors import ComputationError
from energy.hamiltonian.energies import Energies
from energy.surface.topology import Floats

FORMAT_VERSION = 1


class NoSolution(ComputationError):
    """The theory has no admissible shape for this cell. The message says why.

    >>> import echinocyte as ec
    >>> ec.solve_spicule(ec.Cell(skeleton="none"))
    Traceback (most recent call last):
    axisym.profile.NoSolution: With no shear resistance the necks close ...
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """An axisymmetric equilibrium, in µm and κ. Arrays run from the pole outwards.

    Attributes:
        cell: The parameters.
        s, r, z: Arc length, distance from the axis, and height above the last point.
        theta: The angle between the normal and the axis, radians.
        c_m, c_p: The meridional and the parallel curvature.
        stretch_m, stretch_p: The skeleton's principal stretches.
        skeleton_tension_m, skeleton_tension_p: The skeleton's tensions T.
        tension_m, tension_p: The tensions τ of the whole membrane.
        normal_tension: dH/ds, the transverse shear force per length.
        pressure: P, inside less outside.
        surface_tension: Σ in τ = Σ + M²/2 − M·C + T; see also `area_multiplier`.
        c0_eff: C₀ᵉᶠᶠ.
        delta_a: The cell's area difference Δa.
        energies: The whole cell's energy by term.
    """

    cell: Cell
    s: Floats
    r: Floats
    z: Floats
    theta: Floats
    c_m: Floats
    c_p: Floats
    stretch_m: Floats
    stretch_p: Floats
    skeleton_tension_m: Floats
    skeleton_tension_p: Floats
    tension_m: Floats
    tension_p: Floats
    normal_tension: Floats
    pressure: float
    surface_tension: float
    c0_eff: float
    delta_a: float
    energies: Energies

    @property
    def skeleton_pressure(self) -> Floats:
        """Q = C_m·T_m + C_p·T_p, positive where the skeleton pulls the bilayer inwards."""
        return self.c_m * self.skeleton_tension_m + self.c_p * self.skeleton_tension_p

    @property
    def area_multiplier(self) -> float:
        """Σ in F + ΣA − PV, κ/µm². This is the tension that is measured on a 3D shape."""
        return self.surface_tension + (self.c0_eff**2 - self.cell.c0**2) / 2

    @property
    def height(self) -> float:
        """Of the pole above the plane of the last point."""
        return float(self.z[0])

    def columns(self) -> dict[str, Floats]:
        """The profile as a table, in the physical units that the names carry."""
        pascal = self.cell.pascal
        return {
            "s_um": self.s,
            "r_um": self.r,
            "z_um": self.z,
            "theta_rad": self.theta,
            "c_m_per_um": self.c_m,
            "c_p_per_um": self.c_p,
            "stretch_m": self.stretch_m,
            "stretch_p": self.stretch_p,
            "skeleton_tension_m_un_per_m": self.skeleton_tension_m * pascal,
            "skeleton_tension_p_un_per_m": self.skeleton_tension_p * pascal,
            "tension_m_un_per_m": self.tension_m * pascal,
            "tension_p_un_per_m": self.tension_p * pascal,
            "normal_tension_un_per_m": self.normal_tension * pascal,
            "skeleton_pressure_pa": self.skeleton_pressure * pascal,
        }

    def rows(self) -> list[dict[str, float]]:
        """The same table, a row a point."""
        columns = self.columns()
        points = np.column_stack(list(columns.values())).tolist()
        return [dict(zip(columns, point, strict=True)) for point in points]

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON."""
        return {
            "delta_a": self.delta_a,
            "c0_eff_per_um": self.c0_eff,
            "pressure_pa": self.pressure * self.cell.pascal,
            "surface_tension_un_per_m": self.surface_tension * self.cell.pascal,
            "tension_un_per_m": self.area_multiplier * self.cell.pascal,
            "energy_kappa": self.energies.as_dict(),
            "cell": self.cell.as_dict(),
        }


def refined(solution: Solution) -> Solution:
    """The same solution with ever finer steps, until halving them no longer changes it."""
    while solution.steps < 32 * STEPS:
        finer = correct(solution.problem, solution.x, 2 * solution.steps, tolerance=1e-8)
        if finer is None:
            break
        if finer.steps > 2 * STEPS and np.allclose(
            finer.x[:6], solution.x[:6], rtol=1e-5, atol=1e-5
        ):
            return finer
        solution = finer
    raise NoSolution(
        "The profile changes when the integration step is halved, so it cannot be trusted: its "
        "branch ends here. Move Δā₀ or the number of spicules a little."
    )


def crosses_itself(r: Floats, z: Floats) -> bool:
    """Whether two pieces of a polyline intersect."""
    points = (r + 1j * z)[:: 1 + len(r) // 800]
    side = (np.diff(points).conj()[:, None] * (points - points[:-1, None])).imag
    straddles = side[:, :-1] * side[:, 1:] < 0
    return bool(np.triu(straddles & straddles.T, 2).any())


def profile_fields(cell: Cell, solution: Solution) -> dict[str, Any]:
    """The fields of a `Profile`, converted from the solver's units."""
    problem, path = solution.problem, solution.path
    unit, material = problem.unit * cell.radius, problem.material
    shear = problem.shear / cell.radius**2
    pressure, shifted_tension, c0_eff = solution.x[:3] / [unit**3, unit**2, unit]
    # The path starts a little off the axis; the series gives the pole itself.
    pole = path[0].copy()
    pole[[eq.THETA, eq.H_SLOPE, eq.ARC, eq.DEPTH]] = 0.0
    pole[[eq.LOG_R, eq.H]] = -math.inf, solution.x[4]
    pole[[eq.STRETCH_M, eq.STRETCH_P]] = POLE / math.exp(pole[eq.LOG_S0])
    pole[eq.T_P] = pole[eq.T_M]
    path = np.vstack([pole, path])
    r, h = np.exp(path[:, eq.LOG_R]) * unit, path[:, eq.H] / unit
    c_p = np.concatenate([h[:1] / 2, np.sin(path[1:, eq.THETA]) / r[1:]])
    moment = h - c0_eff
    even = shifted_tension + moment**2 / 2
    prestress = shear * material[eq.REST_TENSION]

    _, _, curvature, bending = (float(problem.n * total) for total in problem.totals(path[-1]))
    curvature *= unit
    delta_a = cell.distance * curvature / cell.area
    skeleton = problem.n * unit**2 * path[-1, eq.SKELETON]
    skeleton += material[eq.REST_ENERGY] * cell.area / cell.gamma
    return {
        "cell": cell,
        "s": path[:, eq.ARC] * unit,
        "r": r,
        "z": (path[-1, eq.DEPTH] - path[:, eq.DEPTH]) * unit,
        "theta": path[:, eq.THETA],
        "c_m": h - c_p,
        "c_p": c_p,
        "stretch_m": path[:, eq.STRETCH_M],
        "stretch_p": path[:, eq.STRETCH_P],
        "skeleton_tension_m": shear * path[:, eq.T_M] + prestress,
        "skeleton_tension_p": shear * path[:, eq.T_P] + prestress,
        "tension_m": even - moment * (h - c_p) + shear * path[:, eq.T_M],
        "tension_p": even - moment * c_p + shear * path[:, eq.T_P],
        "normal_tension": path[:, eq.H_SLOPE] / unit**2,
        "pressure": float(pressure),
        "surface_tension": float(shifted_tension - prestress),
        "c0_eff": float(c0_eff),
        "delta_a": delta_a,
        "energies": Energies(
            bending - cell.c0 * curvature + cell.c0**2 * cell.area / 2,
            cell.area_difference_energy(delta_a),
            float(shear * skeleton),
        ),
    }
