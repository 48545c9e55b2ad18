"""Values of a cell that only make sense in another unit, and what they probably mean.

A value with a dimension counts as a mistake only if no membrane has it and it is also out of
proportion to the rest of the cell. So a cell that is similar to a real one passes at any size.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from energy.errors import InputError
from energy.units.temperature import ROOM_KT_JOULE

# For a parameter's own unit, the size in it of the units that are given by mistake.
_OTHER_UNITS: dict[str, dict[str, float]] = {
    "": {"%": 0.01},
    "J": {"kT": ROOM_KT_JOULE, "erg": 1e-7, "pN nm": 1e-21, "pN µm": 1e-18},
    "nm": {"m": 1e9, "cm": 1e7, "mm": 1e6, "µm": 1e3, "Å": 0.1, "pm": 1e-3},
    "µm²": {"m²": 1e12, "cm²": 1e8, "mm²": 1e6, "nm²": 1e-6, "Å²": 1e-8},
    "µm³": {"m³": 1e18, "L": 1e15, "mL": 1e12, "µL": 1e9, "pL": 1e3, "nm³": 1e-9},
    "µm⁻¹": {"m⁻¹": 1e-6, "cm⁻¹": 1e-4, "mm⁻¹": 1e-3},
    "µN/m": {"N/m": 1e6, "mN/m": 1e3, "nN/m": 1e-3, "kT/µm²": ROOM_KT_JOULE * 1e18},
}


class UnitError(InputError):
    """A bare number only makes sense in another unit."""


@dataclass(frozen=True)
class Mistake:
    """One such value.

    Attributes:
        name: The parameter.
        value: Its value, in the unit that `Cell` takes.
        cause: What is wrong with it.
        usual: What a red cell of this size would have, which decides the likely unit.
        gross: Whether `Cell` refuses it. Of any other mistake it warns.
        like: Another reading of the number: its words, and the size of its unit.
    """

    name: str
    value: float
    cause: str
    usual: float
    gross: bool = False
    like: tuple[str, float] | None = None

    def explained(self, unit: str) -> str:
        """What is wrong and what was probably meant, for a parameter of this unit."""
        given = f"{self.name} is {self.value:g} {unit}".rstrip()
        remedy = f"give it in {unit}" if unit else "give it as a fraction"
        readings = [*_OTHER_UNITS[unit].items(), *filter(None, [self.like])]
        words, size = min(readings, key=lambda reading: self._decades_off(reading[1]))
        if self._decades_off(size) < 2:
            meant = f"{self.value:g} {words}".replace(" %", "%")
            remedy += f": for {meant} give {self.value * size:.4g}"
        return f"{given}, {self.cause}; {remedy}."

    def _decades_off(self, size: float) -> float:
        ratio = abs(self.value) * size / self.usual if self.usual else 0.0
        return abs(math.log10(ratio)) if ratio > 0 else math.inf


def unit_mistakes(values: Mapping[str, Any]) -> Iterator[Mistake]:
    """The mistakes among the fields of a cell, with reduced parameters allowed in their place.

    The parameters that set the scales come first, since the others are judged by them. The values
    need not make a possible cell.
    """
    area, kappa, distance = values["area"], values["kappa"], values["leaflet_distance"]
    radius = math.sqrt(max(area, 0) / (4 * math.pi))
    if min(area * radius, kappa, distance) <= 0:
        return
    if not 0.01 <= radius <= 1000:
        yield Mistake("area", area, f"that of a sphere of radius {radius:.2g} µm", 140)
    yield from _volume_mistakes(values, area * radius / 3)
    yield from _bilayer_mistakes(values, radius)
    yield from _skeleton_mistakes(values, kappa * 1e18 / radius / radius)


def _volume_mistakes(values: Mapping[str, Any], sphere: float) -> Iterator[Mistake]:
    if "reduced_volume" in values:
        reduced = values["reduced_volume"]
        if 0 < reduced < 0.01 or reduced > 2:
            yield Mistake("reduced_volume", reduced, "where a red cell has 0.6 and a sphere 1", 0.6)
    elif (volume := values["volume"]) > 0 and not 0.01 <= volume / sphere <= 100:
        cause = f"where the area encloses at most {sphere:.5g} µm³"
        like = "as the reduced volume", sphere
        yield Mistake("volume", volume, cause, 0.6 * sphere, like=like if volume > 0.3 else None)


def _bilayer_mistakes(values: Mapping[str, Any], radius: float) -> Iterator[Mistake]:
    kappa, kappa_bar = values["kappa"], values.get("kappa_bar", 0.0)
    if not 1e-22 <= kappa <= 1e-15:
        cause = "where a membrane has about 2e-19 J (50 kT)"
        yield Mistake("kappa", kappa, cause, 2e-19, gross=kappa > 1e-12)
    alpha = kappa_bar / kappa
    if (kappa_bar > 1e-15 and alpha > 1e5) or (0 < kappa_bar < 1e-22 and alpha < 1e-5):
        cause, like = f"which is {alpha:.2g} times kappa", ("times kappa", kappa)
        yield Mistake("kappa_bar", kappa_bar, cause, kappa, like=like)

    distance = values["leaflet_distance"]
    thinness = distance * 1e-3 / radius
    too_thin = distance < 0.05 or (distance < 0.5 and thinness < 5e-5)
    if too_thin or (distance > 12 and thinness > 4e-3):
        cause = f"which makes D/R {thinness:.2g}, against a red cell's 0.0009"
        yield Mistake("leaflet_distance", distance, cause, 3, gross=distance < 0.05)

    if 0 < (diameter := values.get("vesicle_diameter", 0.0)) < 2 * distance:
        yield Mistake("vesicle_diameter", diameter, "which leaves no room for a bilayer", 200)

    da0, c0 = values.get("da0", 0.0), values.get("c0", 0.0)
    drive = da0 * radius * 1e3 / distance
    gross = abs(da0) >= 0.5 and abs(drive) > 45
    if gross or (abs(da0) > 0.06 and abs(drive) > 70):
        cause = f"which makes Δa₀·R/D {drive:.3g}, against an echinocyte's 20"
        yield Mistake("da0", da0, cause, 0.01, gross)
    if abs(c0) > 200 and abs(c0) * radius > 500:
        cause = f"which makes C₀·R {c0 * radius:.2g}, against an echinocyte's 40"
        yield Mistake("c0", c0, cause, 10 / radius)


def _skeleton_mistakes(values: Mapping[str, Any], scale: float) -> Iterator[Mistake]:
    """`scale` is κ/R² in µN/m."""
    shear, stretch, gamma = values["shear_modulus"], values["stretch_modulus"], values["gamma"]
    vanishing = min(1e-4, 10 * scale)
    if 0 < shear < max(vanishing, min(0.02, scale)) or shear > max(500, 2e4 * scale):
        cause = f"which makes μR²/κ {shear / scale if scale else math.inf:.2g}"
        cause += ", against a red cell's 140"
        yield Mistake("shear_modulus", shear, cause, 2.5, gross=shear < vanishing)
    if stretch is not None and 0 < stretch < max(vanishing, 0.01 * shear):
        cause = f"against a shear modulus of {shear:g} µN/m"
        like = "times the shear modulus", shear
        yield Mistake(
            "stretch_modulus", stretch, cause, 3 * shear or 7.5, stretch < vanishing, like
        )
    if 0 < gamma < 0.2 or gamma > 5:
        yield Mistake("gamma", gamma, "where a skeleton with no prestress has 1", 1)
