"""Surfaces of revolution of a given reduced volume, as (r, z) from the upper pole to the lower."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy  # its parts load when first used, which keeps a run's start quick

from energy.errors import InputError, require_choice
from energy.surface.topology import Floats

Contour = tuple[Floats, Floats]

_ARC = np.linspace(0, 1, 2001)


def contour(kind: str, reduced_volume: float) -> Contour:
    """An `oblate` spheroid, a least-bent `vesicle`, a `disc`, (`deep`) `cup`, `rod` or `pear`."""
    if kind == "vesicle":
        return _vesicle(reduced_volume)
    families: dict[str, Callable[[float], Contour]] = {
        "oblate": _spheroid,
        "disc": _disc,
        "rod": _rod,
        "pear": _pear,
    }
    families |= {"cup": partial(_cup, 2.0), "deep cup": partial(_cup, 2.5)}
    family = families[kind]

    def excess(aspect: float) -> float:
        return _reduced_volume(*family(aspect)) - reduced_volume

    if excess(0.01) > 0:
        return family(0.01)
    return family(scipy.optimize.brentq(excess, 0.01, 1.0) if excess(1.0) > 0 else 1.0)


def _reduced_volume(r: Floats, z: Floats) -> float:
    return float(-6 * np.pi**1.5 * np.trapezoid(r**2, z) / band_areas(r, z).sum() ** 1.5)


def band_areas(r: Floats, z: Floats) -> Floats:
    return np.pi * (r[1:] + r[:-1]) * np.hypot(np.diff(r), np.diff(z))


def _spheroid(aspect: float) -> Contour:
    return np.sin(np.pi * _ARC), aspect * np.cos(np.pi * _ARC)


def _disc(aspect: float) -> Contour:
    """Flat faces and a round rim."""
    face, rim = 1 - aspect, np.pi * aspect
    arc = _ARC * (2 * face + rim)
    turned = np.clip((arc - face) / aspect, 0, np.pi)
    r = np.minimum(np.minimum(arc, arc[::-1]), face) + aspect * np.sin(turned)
    return r, aspect * np.cos(turned)


def _cup(angle: float, aspect: float) -> Contour:
    """The disc, wrapped around a ball so that its rim is at most `angle` from its middle."""
    r, z = _disc(aspect)
    ball = max(1 / angle, aspect + 0.5 * aspect / (1.001 - aspect))
    return (ball - z) * np.sin(r / ball), (z - ball) * np.cos(r / ball)


def _rod(aspect: float) -> Contour:
    """A cylinder with round ends."""
    cap, side = np.pi / 2 * aspect, 2 * (1 - aspect)
    arc = _ARC * (2 * cap + side)
    down = np.clip(arc - cap, 0, side)
    turned = (arc - down) / aspect
    return aspect * np.sin(turned), aspect * np.cos(turned) + side / 2 - down


def _pear(aspect: float) -> Contour:
    """Two of Delaunay's unduloids, with a neck between a body and a head that shrinks to a bump."""
    head, quarter = 0.9 - 0.7 * aspect, np.pi / 2 * _ARC[1::4]
    radii = np.array([0, 1, head / 5, head, 0])[:, None]
    r = np.hypot(radii[:-1] * np.cos(quarter), radii[1:] * np.sin(quarter))
    z = -np.cumsum(r + radii[:-1] * radii[1:] / r) * (quarter[1] - quarter[0])
    return np.r_[0, r.ravel(), 0], np.r_[0, z, z[-1]]


def _vesicle(reduced_volume: float) -> Contour:
    """Minimise ∫(C₁ + C₂)² dA over tangent angles ψ = πs + Σ aₖ·sin 2πks."""
    waves = 2 * np.pi * np.arange(1, 7)[:, None]

    def shape(amplitudes: Floats) -> tuple[Floats, Floats, Floats]:
        angle = np.pi * _ARC + amplitudes @ np.sin(waves * _ARC)
        r, z = scipy.integrate.cumulative_trapezoid(
            [np.cos(angle), -np.sin(angle)], _ARC, initial=0
        )
        return r, z - z[-1] / 2, angle

    def bending(amplitudes: Floats) -> float:
        r, _, angle = shape(amplitudes)
        curvature = np.gradient(angle, _ARC)[1:-1] + np.sin(angle[1:-1]) / r[1:-1]
        return float(np.mean(curvature**2 * r[1:-1]))

    constraint = {"type": "eq", "fun": lambda a: _reduced_volume(*shape(a)[:2]) - reduced_volume}
    guess = np.array([-1.7 * np.sqrt(1 - reduced_volume), 0, 0, 0, 0, 0])
    return shape(
        scipy.optimize.minimize(bending, guess, method="SLSQP", constraints=constraint, tol=1e-11).x
    )[:2]


def parse_reference(name: str) -> tuple[str, float]:
    """The kind and the reduced volume of a named stress-free shape."""
    kind, colon, number = name.partition(":")
    require_choice("reference", kind + (":V" if colon else ""), ("sphere", "oblate:V", "vesicle:V"))
    try:
        volume = float(number) if colon else 1.0
    except ValueError:
        volume = math.nan
    least = 0.55 if kind == "vesicle" else 0.3  # below this, a vesicle's two dimples meet
    if not least <= volume <= 1:
        raise InputError(
            f"reference is {name!r}; give a reduced volume from {least} to 1, as in {kind}:0.95."
        )
    return kind, volume
