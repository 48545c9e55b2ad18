"""What a law of the skeleton is."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from energy.formulas.formula import Formula
from energy.formulas.symbols import inputs
from energy.terms.term import Parameters


@dataclass(frozen=True)
class Law(Parameters):
    """A law of the skeleton: its constants, and a formula for w, the energy per stress-free area.

    `strain` has the area strain a and the shear strain b, and `strain.over_edges(f)` is the mean of
    f(l/l₀ − 1) over a triangle's edges, or in the theory over all directions. The law should be
    K/2·a² + μb at small strain. It is given both moduli in units of μ.

    >>> import echinocyte as ec
    >>> class Hooke(ec.Law):
    ...     def energy(self, strain, k, mu):
    ...         springs = 4 * mu * strain.over_edges(lambda e: e**2)
    ...         return springs + (k / 2 - mu) * strain.area_strain**2
    >>> ec.Cell(skeleton=Hooke()).skeleton
    'hooke'
    """

    site: ClassVar[str] = "law"
    stretch_ratio: ClassVar[float] = 3.0  # K/μ, where the cell gives no stretch modulus

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        """w, in the unit of the moduli."""
        raise NotImplementedError("it has no method `energy`")

    def series(self, k: float, mu: float) -> tuple[float, ...]:
        """The coefficients of a², a³, a⁴, b, ab, b², ε² and ε⁴ in the Taylor series of w."""
        a, b, e = given = inputs("a", "b", "e")
        strain = SimpleNamespace(area_strain=a, shear_strain=b, over_edges=lambda f: f(e))
        w = Formula(given, {self.name: lambda: self.energy(strain, k, mu)})
        powers = [a] * 2, [a] * 3, [a] * 4, [b], [a, b], [b] * 2, [e] * 2, [e] * 4
        slopes = w.numbers([w.slope(*power) for power in powers], np.zeros(3))
        return tuple((slopes / [2, 6, 24, 1, 1, 2, 2, 24]).tolist())
