"""Axisymmetric fluid vesicles from the shape equation, as a check that shares no code with ours.

The unit of length is the radius of the sphere with the vesicle's area, and κ = 1. With C = C₁ + C₂,
the equation of Ou-Yang and Helfrich is ∇²C = ΣC − P − (C − C₀)(C²/2 + CC₀/2 − 2K). It is solved
along the conformal coordinate dτ = ds/r, in which the poles and a neck of any radius are regular.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_bvp

POLE = 1e-3  # the radius at which the profile begins and ends
LOG_R, PSI, C, SLOPE, AREA, VOLUME, TOTAL, Z = range(8)


class Vesicle(NamedTuple):
    """The state at even steps of τ from the top pole, the range of τ, Σ, P, and C₀ᵉᶠᶠ."""

    state: np.ndarray
    span: float
    tension: float
    pressure: float
    c0_eff: float

    @property
    def curve(self):
        """The profile r + iz."""
        return np.exp(self.state[LOG_R]) + 1j * self.state[Z]

    @property
    def volume(self):
        """The reduced volume."""
        return self.state[VOLUME, -1]

    @property
    def delta_a(self):
        """The area difference, over that of the sphere."""
        return self.state[TOTAL, -1]

    @property
    def neck(self):
        """The least radius between two greater ones."""
        r = self.curve.real
        return r[1:-1][(r[1:-1] < r[:-2]) & (r[1:-1] < r[2:])].min()

    def energy(self, c0=0.0, alpha=0.0, da0=0.0):
        """The bending and area-difference energy, over 8πκ."""
        density = (self.curve.real * (self.state[C] - c0)) ** 2 / 8
        bending = np.trapezoid(density, dx=self.span / (len(density) - 1))
        return bending + np.pi * alpha * (self.delta_a - da0) ** 2


def _rates(_, state, parameters):
    span, tension, pressure, c0 = parameters
    r, sine, c = np.exp(state[LOG_R]), np.sin(state[PSI]), state[C]
    turning = r * c - sine
    force = r**2 * (tension * c - pressure - (c - c0) * c * (c + c0) / 2)
    force += 2 * (c - c0) * turning * sine
    totals = r**2 / 2, 0.75 * r**3 * sine, r**2 * c / 4, -r * sine
    return span * np.array([np.cos(state[PSI]), turning, state[SLOPE], force, *totals])


_STEPS = np.linspace(0, 1, 4001)


def guess(curve, c0):
    """A start from a rough profile r + iz of any size, which runs down from the top pole."""
    curve = curve / np.sqrt(np.abs(np.diff(curve)) @ curve.real[1:] / 2)
    curve = curve[curve.real > POLE]
    tau = np.r_[0, np.cumsum(2 * np.abs(np.diff(curve)) / (curve[1:] + curve[:-1]).real)]
    psi = -np.unwrap(np.angle(np.gradient(curve, tau)))
    c = (np.gradient(psi, tau) + np.sin(psi)) / curve.real
    c[:3], c[-3:] = c[3], c[-4]
    state = np.zeros((8, len(_STEPS)))
    state[:3] = [np.interp(_STEPS * tau[-1], tau, x) for x in (np.log(curve.real), psi, c)]
    state[AREA:] = cumulative_trapezoid(
        _rates(0, state, (tau[-1], 0, 0, 0))[AREA:], _STEPS, initial=0
    )
    # Laplace's law for a sphere at each pole gives Σ and P.
    ends = c[[0, -1]]
    laplace = np.linalg.lstsq(np.c_[ends, -np.ones(2)], (ends - c0) * ends * c0 / 2, rcond=1e-3)[0]
    return Vesicle(state, tau[-1], *laplace, c0)


def solve(start, volume, c0=0.0, alpha=0.0, da0=0.0):
    """The stationary shape near the start, at this reduced volume, C₀R, κ̄/κ and ΔA₀/8πDR."""

    def ends(top, bottom, parameters):
        # The balance of axial forces makes the slope of C vanish at the other pole too.
        caps = POLE**2 / 4
        return np.array(
            [
                *(top[LOG_R] - np.log(POLE), np.sin(top[PSI]) - POLE * top[C] / 2),
                *(bottom[LOG_R] - np.log(POLE), np.sin(bottom[PSI]) - POLE * bottom[C] / 2),
                *(top[SLOPE], top[AREA] - caps, top[VOLUME], top[TOTAL], top[Z]),
                *(bottom[AREA] + caps - 1, bottom[VOLUME] - volume),
                parameters[3] - c0 + 2 * np.pi * alpha * (bottom[TOTAL] - da0),
            ]
        )

    found = solve_bvp(_rates, ends, _STEPS[::20], start.state[:, ::20], start[1:], tol=1e-4)
    assert found.success, found.message
    return Vesicle(found.sol(_STEPS), *found.p)


def follow(start, volumes, **parameters):
    """The shapes at these reduced volumes, each found from the one before in small steps."""
    found = []
    for volume in volumes:
        for step in np.linspace(start.volume, volume, 2 + int(abs(volume - start.volume) / 0.01))[
            1:
        ]:
            start = solve(start, step, **parameters)
        found.append(start)
    return found
