"""The skeleton laws: energy per stress-free area, in κ/µm².

With principal stretches λ₁ and λ₂, area strain a = λ₁λ₂ − 1, shear strain
b = (λ₁/λ₂ + λ₂/λ₁)/2 − 1 and the strain ε = l/l₀ − 1 of a spring, every law is

    w = c₀a² + c₁a³ + c₂a⁴ + c₃b + c₄ab + c₅b² + ⟨c₆ε² + c₇ε⁴⟩

where ⟨·⟩ is the mean over a triangle's three edges, or in a continuum over all directions. A law is
its eight coefficients. The formulas take numbers, numpy arrays or SIMD lanes alike.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from energy.compiled.jit import formula

Coefficients = tuple[float, float, float, float, float, float, float, float]


class Law(NamedTuple):
    """Coefficients as a function of the small-strain moduli (K, μ), and the default K/μ."""

    coefficients: Callable[[float, float], Coefficients]
    stretch_ratio: float


LAWS: dict[str, Law] = {
    # ⟨4με²(1 + 2ε²)⟩ + (K − 2μ)/2·a² + K/2·(−2a³ + 8a⁴): stiffening springs and an area term.
    "springs": Law(lambda k, mu: (k / 2 - mu, -k, 4 * k, 0.0, 0.0, 0.0, 4 * mu, 8 * mu), 3.0),
    # K/2·(a² − 2a³ + 8a⁴) + μ(b + 0.7ab + 0.75b²): Lim, Wortis and Mukhopadhyay, PNAS 99, 16766.
    "lim": Law(lambda k, mu: (k / 2, -k, 4 * k, mu, 0.7 * mu, 0.75 * mu, 0.0, 0.0), 2.0),
    # K/2·a² + μb: Mukhopadhyay, Lim and Wortis, Biophys. J. 82, 1756, Eq. 4.
    "paper": Law(lambda k, mu: (k / 2, 0.0, 0.0, mu, 0.0, 0.0, 0.0, 0.0), 3.0),
    "none": Law(lambda k, mu: (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 3.0),
}


@formula
def sheet_energy(c: Any, a: Any, b: Any) -> Any:
    """The part of w that depends on the area strain a and the shear strain b."""
    return a * a * (c[0] + a * (c[1] + a * c[2])) + b * (c[3] + a * c[4] + b * c[5])


@formula
def sheet_slopes(c: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """The derivatives of `sheet_energy` by a and by b."""
    by_area = a * (2.0 * c[0] + a * (3.0 * c[1] + a * 4.0 * c[2])) + b * c[4]
    return by_area, c[3] + a * c[4] + 2.0 * b * c[5]


@formula
def spring_energy(c: Any, strain: Any) -> Any:
    """The part of w that comes from springs, all at this strain."""
    square = strain * strain
    return square * (c[6] + square * c[7])


@formula
def spring_slope(c: Any, strain: Any) -> Any:
    """The derivative of `spring_energy` by the strain."""
    return strain * (2.0 * c[6] + 4.0 * c[7] * strain * strain)
