"""The reduced parameters of vesicles' phase diagrams, each of which stands in for a cell's own.

With R² = A/4π they are v = 3V/(4πR³), c₀ = C₀R, α = κ̄/κ, and ΔA₀ over a sphere's 8πDR. The last
is m₀/4π to Miao, Seifert, Wortis and Döbereiner (1994), whose ½α(m − m₀)² is our area difference's
energy.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

from energy.errors import InputError, require_number

STANDS_FOR = {
    "reduced_volume": "volume",
    "reduced_c0": "c0",
    "reduced_da0": "da0",
    "alpha": "kappa_bar",
}
_OTHER_FORM = STANDS_FOR | {own: reduced for reduced, own in STANDS_FOR.items()}


def require_one_form(names: Collection[str], verb: str = "given") -> None:
    """Refuse a parameter beside its reduced form."""
    for reduced, own in STANDS_FOR.items():
        if reduced in names and own in names:
            raise InputError(f"Both {own} and {reduced} are {verb}; keep one.")


def other_forms(names: Collection[str]) -> set[str]:
    """The parameters that these take the place of."""
    return {_OTHER_FORM[name] for name in names if name in _OTHER_FORM}


def own_values(values: Mapping[str, Any]) -> dict[str, float]:
    """The fields of a cell for which its reduced parameters stand."""
    return {own: _own(name, values) for name, own in STANDS_FOR.items() if name in values}


def _own(name: str, values: Mapping[str, Any]) -> float:
    for scale in ("area", "kappa", "leaflet_distance"):
        require_number(scale, values[scale], above=0)
    value, radius = values[name], math.sqrt(values["area"] / (4 * math.pi))
    require_number(name, value, least=0 if name == "alpha" else -math.inf)
    if name == "alpha":
        return float(value * values["kappa"])
    if name == "reduced_c0":
        return float(value / radius)
    if name == "reduced_da0":
        return float(value * 2e-3 * values["leaflet_distance"] / radius)
    require_number(name, value, above=0)
    if value > 1:
        raise InputError(f"reduced_volume is {value:g}; give at most 1, a sphere's.")
    below_one = min(value, 1 - 1e-15)  # rounding must not make a sphere too full
    return float(below_one * values["area"] * radius / 3)
