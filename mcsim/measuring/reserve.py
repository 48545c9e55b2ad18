"""What a cell's spare area allows: how narrow a tube it passes, and how far it swells."""

import math

ISOTONIC = 300.0  # mOsm
INACTIVE_FRACTION = 0.4  # follows from the volumes of Evans and Fung (1972)


def reduced(area: float, volume: float) -> float:
    """The volume over that of the sphere with the same area."""
    return 6 * math.sqrt(math.pi) * volume / area**1.5


def narrowest_bore(area: float, volume: float) -> float:
    """The diameter D in µm that solves V = AD/4 − πD³/12 (Canham and Burton 1968)."""
    return 2 * math.sqrt(area / math.pi) * math.sin(math.asin(min(reduced(area, volume), 1)) / 3)


def lysis_osmolarity(
    reduced_volume: float, isotonic: float = ISOTONIC, inactive_fraction: float = INACTIVE_FRACTION
) -> float:
    """The π in mOsm at which V/V₀ = b + (1 − b)·π₀/π makes a sphere of the cell."""
    return isotonic * (1 - inactive_fraction) / (1 / min(reduced_volume, 1) - inactive_fraction)


def reserve(area: float, volume: float) -> dict[str, float]:
    """The keys of a measurement that follow from its area and volume alone."""
    v = reduced(area, volume)
    return {
        "reduced_volume": v,
        "sphericity": v ** (2 / 3),
        "minimum_cylindrical_diameter_um": narrowest_bore(area, volume),
        "lysis_mosm": lysis_osmolarity(v),
    }
