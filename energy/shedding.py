"""The loss of membrane as vesicles. docs/shedding.md derives the rule.

Buds of diameter d form once C₀ᵉᶠᶠ reaches their curvature C* = ±4/d, and keep it there. What they
take with them does not depend on the shape, so the cell that is left follows from their *share*
of the area alone. The shape decides the share: it is that at which the cell left has C₀ᵉᶠᶠ = C*.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Any

from energy.cell import Cell
from energy.errors import InputError
from energy.patterns.local import is_patterned

# For the guess of Δa from which the share is sought. Spicules take the part s of the area that a
# sphere of the cell's volume does not need. With the elastic length Λ, they add about
# 0.4·s^0.75·C*·(1 − (2.6/C*Λ)²) to the mean of C₁ + C₂, in the theory and in 3D.
_FACTOR, _POWER, _SPICULATED = 0.4, 0.75, 2.6
_DIGITS = 12  # of a value that is added up again, so that 0.03 comes back as 0.03


@dataclass(frozen=True)
class Loss:
    """What vesicles have taken from a cell.

    Attributes:
        vesicles: Their number, which the rule treats as continuous.
        area: µm².
        volume: µm³. Inward vesicles bring outer medium into the cell, so theirs is negative.
        area_difference, relaxed_difference: Their leaflets' ΔA and ΔA₀, in µm².
    """

    vesicles: float = 0.0
    area: float = 0.0
    volume: float = 0.0
    area_difference: float = 0.0
    relaxed_difference: float = 0.0

    def __add__(self, other: "Loss") -> "Loss":
        return Loss(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def loss_of(cell: Cell) -> Loss | None:
    """What the cell has shed, if anything."""
    return vars(cell).get("shed")


def bud_curvature(cell: Cell) -> float:
    """C* in µm⁻¹: positive if the cell is driven to curve more than a sphere does."""
    return math.copysign(4e3 / cell.vesicle_diameter, cell.c0_eff(_spheres_delta_a(cell)))


def after_shedding(cell: Cell, share: float) -> Cell:
    """The cell that is left when vesicles have taken this share of its area."""
    if not share:
        return cell
    curvature, area = bud_curvature(cell), share * cell.area
    difference = area * cell.distance * curvature
    # Their leaflets are as far from relaxed as the cell's, since both have C₀ᵉᶠᶠ = C*.
    strain = (curvature - cell.mean_c0) * cell.distance / (math.pi * cell.alpha)
    number, volume = area * curvature**2 / (16 * math.pi), 2 * area / (3 * curvature)
    return _less(cell, Loss(number, area, volume, difference, difference + strain * area))


def before_shedding(cell: Cell) -> Cell:
    """The cell with all that it has lost."""
    if not (loss := loss_of(cell)):
        return cell
    area = cell.area + loss.area
    values: dict[str, Any] = {
        "area": area,
        "volume": cell.volume + loss.volume,
        "da0": round((cell.da0 * cell.area + loss.relaxed_difference) / area, 15),
        "gamma": cell.gamma * area / cell.area,
    }
    values = {name: float(f"{value:.{_DIGITS}g}") for name, value in values.items()}
    return replace(cell, **values, shed=None, check_units=False)


def changed_whole(cell: Cell, name: str, value: float) -> Cell:
    """What is left of a cell with the same loss, that before shedding had this other value."""
    whole, loss = before_shedding(cell).changed(name, value), loss_of(cell)
    return _less(whole, loss) if loss else whole


def shed_summary(cell: Cell) -> dict[str, Any] | None:
    """The key `shed` of a summary; None for a cell that cannot shed."""
    if not cell.vesicle_diameter:
        return None
    loss, whole = loss_of(cell) or Loss(), before_shedding(cell)
    return {
        "vesicles": loss.vesicles,
        "area_um2": loss.area,
        "volume_um3": loss.volume,
        "area_fraction": loss.area / whole.area,
        "area_difference_um2": loss.area_difference,
        "before": {name: getattr(whole, name) for name in ("area", "volume", "da0", "gamma")},
    }


def first_left(cell: Cell) -> Cell:
    """`likely_left` for the start of a run, which counts only its own loss."""
    return likely_left(replace(cell, shed=None) if loss_of(cell) else cell)


def likely_left(cell: Cell) -> Cell:
    """A first guess of the cell that is left. One that the rule does not cover is refused."""
    if not cell.vesicle_diameter:
        return cell
    _require_covered(cell)
    sphere, whole = after_shedding(cell, fullest_share(cell)), before_shedding(cell)
    if (excess := _excess(cell, sphere, _spheres_delta_a(sphere))) > 0:
        spare = math.copysign(excess, bud_curvature(cell)) * cell.distance / (math.pi * cell.alpha)
        share = 1 - sphere.area / whole.area
        raise InputError(
            f"With vesicles of {cell.vesicle_diameter:g} nm this cell is a sphere at Δa₀ = "
            f"{whole.da0 - (1 - share) * spare:.4g}, having shed {share:.0%} of its area, and can "
            f"shed no more; give a da0 short of that, not {whole.da0:g}, or smaller vesicles."
        )
    return after_shedding(cell, next_share(cell, 0.0, _likely_delta_a(cell, bud_curvature(cell))))


def next_share(cell: Cell, share: float, delta_a: float, roundest: float = 1.0) -> float:
    """A better share, from the Δa that the cell had when it had shed this one.

    Δa is taken to go on as its first guess does. The share stays as it is only if C₀ᵉᶠᶠ = C*, or at
    a limit: 0, or that which leaves the reduced volume `roundest`.
    """
    curvature = bud_curvature(cell)
    offset = delta_a - _likely_delta_a(after_shedding(cell, share), curvature)

    def exceeds(share: float) -> bool:
        left = after_shedding(cell, share)
        return _excess(cell, left, _likely_delta_a(left, curvature) + offset) > 0

    return _last(exceeds, fullest_share(cell, roundest))


def damped(before: tuple[float, float], now: tuple[float, float]) -> float:
    """The share to try next, from the last two that were tried, each with its `next_share`.

    Near a sphere those overshoot. So if they lead opposite ways, the secant gives one in between.
    """
    (old, old_step), (share, step) = ((tried, better - tried) for tried, better in (before, now))
    return share + (old - share) * step / (step - old_step) if step * old_step < 0 else now[1]


def fullest_share(cell: Cell, roundest: float = 1.0) -> float:
    """The share that leaves this reduced volume."""
    taken = 2 * cell.area / (3 * bud_curvature(cell) * cell.volume)
    most = (1 - 1e-9) * roundest / cell.reduced_volume  # rounding must not overfill a sphere
    return _last(lambda share: 1 - taken * share < most * (1 - share) ** 1.5, 1.0)


def _last(holds: Callable[[float], bool], most: float) -> float:
    """The largest share up to `most` for which something holds, or else 0, by bisection."""
    low, high = 0.0, most
    if not holds(low) or holds(high):
        return high * holds(low)
    while high - low > 1e-10:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _less(cell: Cell, loss: Loss) -> Cell:
    """The skeleton stays whole, so its stress-free area A/γ does."""
    area, total = cell.area - loss.area, (loss_of(cell) or Loss()) + loss
    if area <= 0 or not 0 < cell.volume - loss.volume <= area**1.5 / (6 * math.sqrt(math.pi)):
        raise InputError(
            f"A cell of {cell.area:g} µm² and {cell.volume:g} µm³ cannot enclose its volume once "
            f"it has shed {loss.area:.4g} µm²; end the ramp sooner."
        )
    return replace(
        cell,
        area=area,
        volume=cell.volume - loss.volume,
        da0=(cell.da0 * cell.area - loss.relaxed_difference) / area,
        gamma=cell.gamma * area / cell.area,
        shed=total,
        check_units=False,
    )


def _excess(cell: Cell, left: Cell, delta_a: float) -> float:
    """By how much the C₀ᵉᶠᶠ of what is left lies beyond the cell's C*, in µm⁻¹."""
    curvature = bud_curvature(cell)
    return (left.c0_eff(delta_a) - curvature) * math.copysign(1, curvature)


def _spheres_delta_a(cell: Cell) -> float:
    return 2 * cell.distance / cell.radius


def _likely_delta_a(cell: Cell, curvature: float) -> float:
    grown = max(1 - (_SPICULATED / (curvature * cell.elastic_length)) ** 2, 0.0)
    spare = 1 - cell.reduced_volume ** (2 / 3)
    return _spheres_delta_a(cell) + cell.distance * _FACTOR * spare**_POWER * curvature * grown


def _require_covered(cell: Cell) -> None:
    largest = 3e3 * cell.volume / cell.area  # half the size at which they would empty the cell
    faults = {
        "A fluid has no skeleton to set their size, and its buds are part of its shape": (
            cell.skeleton == "none" or not cell.shear
        ),
        "They relieve the area difference, which costs nothing with kappa_bar 0": not cell.alpha,
        "The rule takes the membrane to be uniform, with no defects, pattern or inclusions": (
            is_patterned(cell) or cell.inclusions
        ),
        "The rule does not know what a term of your own costs them": any(
            term.site != "law" for term in cell.terms
        ),
        f"They must be small against it, and under {largest:.3g} nm": (
            cell.vesicle_diameter >= largest
        ),
    }
    for fault in (fault for fault, present in faults.items() if present):
        raise InputError(
            f"This cell cannot shed vesicles. {fault}; change that, or set vesicle_diameter to 0."
        )
