"""The class of a shape: Bessis's descriptions, turned into geometric criteria.

The thresholds are simple ratios, listed in docs/measurements.md; none is fitted to any shape.
"""

import numpy as np

from energy.surface.geometry import area, area_vectors, reduced_volume
from energy.surface.topology import Floats, Surface
from mcsim.measuring.census import Census, MeasuredSpicule
from mcsim.measuring.form.outline import Hollow, Outline

ROUND_BODY = 0.15  # asphericity: half-way from a sphere's 0 to a discocyte's 0.3
RIM = np.radians(30)  # spicules that point within this of the body's plane lie on its rim
MANY_SPICULES = 6
DEEP = 0.1  # over the radius of the sphere with the surface's area


def _body_frame(census: Census) -> tuple[Floats, Floats]:
    """The body's widths along its principal axes, greatest first, and those axes as rows."""
    moments = np.cov(census.body_points.T, aweights=census.body_weights)
    axes = np.linalg.eigh(moments)[1].T
    widths = np.ptp(census.body_points @ axes.T, axis=0)
    order = np.argsort(-widths)
    return widths[order], axes[order]


def cup(surface: Surface, outline: Outline) -> Hollow | None:
    """The hollow that makes a cup: a deep one, with none half as deep on the far side."""
    if not _deep(surface, outline):
        return None
    first, *others = outline.hollows
    behind = max((other.depth for other in others if other.axis @ first.axis < 0), default=0.0)
    # Two cavities back to back are no biconcave disc.
    return first if behind < first.depth / 2 or first.closure > 0.5 else None


def classify(surface: Surface, census: Census, outline: Outline) -> str:
    """Such as "discocyte", "echinocyte III" or "other (budded)"."""
    if surface.topology.genus:
        return f"other (genus {surface.topology.genus})"
    count = census.n_spicules
    (long, middle, short), axes = _body_frame(census)
    round_body, elongated = census.asphericity <= ROUND_BODY, long / middle > middle / short
    pinched = elongated and count < MANY_SPICULES and _is_pinched(surface, axes[0])
    if pinched or 2 * sum(map(_is_bud, census.spicules)) > count:
        return "other (budded)"
    hollow = cup(surface, outline)
    if hollow and count < MANY_SPICULES:
        closure = hollow.closure
        return "stomatocyte " + ("I" if closure < 0.5 else "II" if closure < 1 else "III")

    if count:
        on_rim = all(abs(spicule.axis @ axes[2]) < np.sin(RIM) for spicule in census.spicules)
        if on_rim and not round_body and not elongated:
            return "echinocyte I"
        if count < MANY_SPICULES and (round_body or elongated):
            return "other (few spicules)"
        return "echinocyte III" if round_body else "echinocyte II"
    if _deep(surface, outline) >= 3:
        return "other (knizocyte)"
    if short >= 0.9 * long:
        return "sphere" if reduced_volume(surface) >= 0.95 else "other"
    if elongated:
        return "prolate"
    return "discocyte" if len(outline.hollows) >= 2 or short <= long / 2 else "other (oblate)"


def _deep(surface: Surface, outline: Outline) -> int:
    """The number of hollows that are deep, and at least half as deep as the deepest."""
    depths = np.array([hollow.depth for hollow in outline.hollows])
    least = max(DEEP * np.sqrt(area(surface) / (4 * np.pi)), depths.max(initial=0) / 2)
    return int(np.count_nonzero(depths > least))


def _is_bud(spicule: MeasuredSpicule) -> bool:
    """Whether it has a neck less than half as wide as the head above."""
    return bool((spicule.r < np.maximum.accumulate(spicule.r) / 2).any())


def _is_pinched(surface: Surface, axis: Floats) -> bool:
    """Whether the girth across an axis falls under a quarter of its greatest on either side."""
    low, middle, high = np.sort((surface.positions @ axis)[surface.triangles]).T
    # A triangle's cut is longest through its middle corner, and falls linearly to the other two.
    longest = (
        2 * np.linalg.norm(np.cross(area_vectors(surface), axis), axis=1) / (high - low + 1e-30)
    )
    girths = np.zeros(100)
    for k, level in enumerate(np.linspace(low.min(), high.max(), 102)[1:-1]):
        cut = (low < level) & (level < high)
        ends = np.where(level < middle[cut], low[cut], high[cut])
        girths[k] = np.sum(longest[cut] * (level - ends) / (middle[cut] - ends))
    heads = np.minimum(np.maximum.accumulate(girths), np.maximum.accumulate(girths[::-1])[::-1])
    return bool((girths < heads / 4).any())
