"""What a cell's defects and its pattern together make of the membrane at each vertex."""

from typing import Any, NamedTuple

import numpy as np

from energy.errors import InputError, require_kind
from energy.patterns.defects import defect_weights
from energy.patterns.pattern import Pattern
from energy.surface.topology import Floats


class Local(NamedTuple):
    """The factors on μ, K and κ, and the addition to C₀ in µm⁻¹.

    Each is an array with a value for each vertex, or a whole number where it does not vary. Such a
    number leaves no trace in a compiled formula.
    """

    shear: Any = 1
    stretch: Any = 1
    kappa: Any = 1
    c0: Any = 0


UNIFORM = Local()


def check_patterns(cell: Any) -> None:
    """Refuse defects or a pattern that the cell cannot have."""
    if cell.defects and cell.defect_radius > cell.radius:
        raise InputError(
            f"defect_radius is {cell.defect_radius:g} µm, on a cell of radius {cell.radius:.2g} "
            f"µm; give one such as {0.15 * cell.radius:.1g}."
        )
    require_kind("pattern", cell.pattern, Pattern | None, "a Pattern, such as Pattern(c0=function)")
    if cell.skeleton == "none" and (cell.defects or cell.pattern):
        remedy = "set defects to 0" if cell.defects else "set pattern to none"
        raise InputError(
            f"A fluid has no skeleton to hold defects or a pattern in place; {remedy}, or choose "
            "a law for the skeleton."
        )


def is_patterned(cell: Any) -> bool:
    """Whether any modulus or C₀ varies over the stress-free shape."""
    spots = cell.defects and (cell.defect_strength != 1 or cell.defect_c0 != 0)
    return bool(spots or cell.pattern)


def local_values(cell: Any, places: Floats, areas: Floats) -> Local:
    """Those at points that share out the stress-free shape. Defects act on top of a pattern."""
    arms = places - np.average(places, axis=0, weights=areas)
    table = cell.pattern.at(arms / np.sqrt(areas.sum())) if cell.pattern else {}
    shear, stretch, c0 = (
        table.get("shear_modulus", 1),
        table.get("stretch_modulus"),
        table.get("c0", 0),
    )
    if cell.defects:
        weights = defect_weights(cell, arms)
        if cell.defect_strength != 1:
            factors = 1 + (cell.defect_strength - 1) * weights
            shear, stretch = shear * factors, None if stretch is None else stretch * factors
        if cell.defect_c0:
            c0 = c0 + cell.defect_c0 * weights
    return Local(shear, shear if stretch is None else stretch, table.get("kappa", 1), c0)
