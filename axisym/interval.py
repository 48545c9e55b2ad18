"""From a counted number of spicules to the range of area differences at which 3D cells have it.

A 3D cell rests in one of many counts, which lie around the theory's. The band that they fill was
measured, and `docs/theory.md` says on which runs.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from axisym.branch import MOST_SPICULES, require_spicule_count
from axisym.inverse import infer_da0
from axisym.profile import NoSolution
from axisym.shooting.problem import PACKING
from energy.cell import Cell


class Band(NamedTuple):
    """The counts of annealed and of lowest 3D cells, beside the best count of the `tiled` theory.

    Attributes:
        fewest, most: The extremes of a cell's count over the theory's, widened to a twentieth.
        round_from: The theory's count at Δā₀ = 0.017, rounded up, from which bodies are clearly
            round. Below it `fewest` does not hold, since a flat body may have no spicule at all.
        measured_to: The theory's count at the highest Δā₀ that was run.
    """

    fewest: float
    most: float
    round_from: float
    measured_to: float


BANDS = {
    "springs": Band(fewest=0.75, most=1.10, round_from=27, measured_to=53),
    "lim": Band(fewest=0.85, most=1.10, round_from=31, measured_to=72),
}
_ALIKE = 0.05  # a cell whose proportions are this near those of the paper's has its band


@dataclass(frozen=True, kw_only=True)
class Da0Interval:
    """The values of Δa₀ at which a 3D cell may have a counted number of spicules.

    Attributes:
        low, high: The ends; None for one that lies beyond the theory's solutions.
        skeleton: The law for which they hold.
        warnings: The ways in which the cell or its count differs from those that were measured.

    >>> import echinocyte as ec
    >>> print(ec.Da0Interval(low=None, high=0.0171, skeleton="lim"))
    Δa₀ from an unknown value to 0.0171, in 3D with the lim law
    """

    low: float | None
    high: float | None
    skeleton: str
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """As plain values, with the keys that `spicule --counted` adds to the theory's."""
        ends = {"da0_interval": [self.low, self.high], "da0_interval_skeleton": self.skeleton}
        return ends | {"warnings": list(self.warnings)}

    def __str__(self) -> str:
        low, high = (
            "an unknown value" if x is None else f"{x:#.3g}" for x in (self.low, self.high)
        )
        return f"Δa₀ from {low} to {high}, in 3D with the {self.skeleton} law"


def infer_da0_interval(cell: Cell, n: float) -> Da0Interval:
    """The range of `da0` in which this cell, annealed or at its lowest, may have n spicules in 3D.

    The `da0` of the given cell is ignored. This takes two solutions of the theory, and no 3D run.

    >>> import echinocyte as ec
    >>> found = ec.infer_da0_interval(ec.Cell(), 28)
    >>> found.low < 0.018 < found.high, found.skeleton
    (True, 'springs')
    """
    require_spicule_count(n)
    band = BANDS.get(cell.skeleton) or min(BANDS.values(), key=lambda one: one.fewest)
    counts = n / band.most, max(n / band.fewest, band.round_from)
    low, high = (_da0_for(cell, count) for count in counts)
    warnings = _doubts(cell, n, band)
    for name, end, count in zip(("lower", "upper"), (low, high), counts, strict=True):
        if end is None:
            warnings.append(
                f"The interval has no {name} end, since no Δa₀ gives the theory {count:.3g} "
                f"spicules with the {cell.skeleton} law."
            )
    return Da0Interval(low=low, high=high, skeleton=cell.skeleton, warnings=tuple(warnings))


def _da0_for(cell: Cell, count: float) -> float | None:
    if not PACKING < count <= MOST_SPICULES:
        return None
    try:
        return infer_da0(cell, count, geometry="tiled").cell.da0
    except NoSolution:
        return None


def _doubts(cell: Cell, n: float, band: Band) -> list[str]:
    found = []
    if cell.skeleton not in BANDS or not _like_the_papers(cell):
        found.append(
            "The interval's width was measured on the paper's cell, with the laws "
            f"{' and '.join(BANDS)}. For this cell it is only a guide; check its ends in 3D."
        )
    if n < band.fewest * band.round_from:
        found.append(
            f"A cell with {n:g} spicules probably has a flat body, whose count says little of Δa₀. "
            "The interval reaches up to where the body becomes round."
        )
    if n > band.fewest * band.measured_to:
        found.append(
            "The interval reaches beyond the highest Δa₀ at which it was measured. Spicules that "
            "clump there are fewer, so a cell with a bald patch may lie above it."
        )
    return found


def _like_the_papers(cell: Cell) -> bool:
    def proportions(one: Cell) -> tuple[float, ...]:
        moduli = (modulus * one.area for modulus in one.law)
        return one.reduced_volume, one.alpha, one.gamma, *moduli

    pairs = zip(proportions(cell), proportions(Cell(skeleton=cell.skeleton)), strict=True)
    on_a_sphere = vars(cell).get("reference") in (None, "sphere")
    return on_a_sphere and all(math.isclose(*pair, rel_tol=_ALIKE) for pair in pairs)
