"""The class of a shape: Bessis's descriptions, turned into geometric criteria.

docs/measurements.md lists the criteria, and which thresholds were set by looking at real cells.
"""

from functools import cached_property
from itertools import combinations

import numpy as np

from energy.surface.geometry import area, area_vectors, centred, reduced_volume, with_area
from energy.surface.topology import Floats, Surface
from mcsim.measuring.census import Census, MeasuredSpicule
from mcsim.measuring.form import irregularity
from mcsim.measuring.form.outline import Hollow, Outline
from mcsim.measuring.packing import Packing

ROUND_BODY = 0.15  # asphericity: half-way from a sphere's 0 to a discocyte's 0.3
RIM = np.radians(30)  # spicules that point within this of the body's plane lie on its rim
MANY_SPICULES = 6
DEEP = 0.1  # over the radius of the sphere with the surface's area
FLAT = 0.6  # the body's least width over its greatest
GROOVED = 0.4
SMOOTH, UNEVEN, MISSHAPEN = 0.1, 0.15, 0.2  # of the irregularity, or of the wobble
LARGE_DIMPLE = 0.02  # of the area
APART = np.cos(np.radians([145, 80]))  # a knizocyte's dimples are 120° apart
_STOMATOCYTES = "stomatocyte I", "stomatocyte II", "stomatocyte III"
_BORDERS = {
    -5 / 6: ("stomatocyte III", "stomatocyte II"),
    -3 / 6: ("stomatocyte II", "stomatocyte I"),
    -1 / 6: ("stomatocyte I", "discocyte"),
    5 / 6: ("echinocyte II", "echinocyte III"),
}


class Form:
    """What the criteria ask of one shape, each found when it is first needed."""

    def __init__(self, surface: Surface, census: Census, outline: Outline, packing: Packing):
        self.surface, self.census, self.outline, self.packing = surface, census, outline, packing
        self.unit, self.count = with_area(centred(surface), 4 * np.pi), census.n_spicules
        moments = np.cov(census.body_points.T, aweights=census.body_weights)
        axes = np.linalg.eigh(moments)[1].T
        widths = np.ptp(census.body_points @ axes.T, axis=0)
        self.long, self.middle, self.short = np.sort(widths)[::-1]
        self.axes = axes[np.argsort(-widths)]
        self.round = census.asphericity <= ROUND_BODY
        self.elongated = self.long / self.middle > self.middle / self.short
        self.flat = self.short < FLAT * self.long
        heights = [spicule.height for spicule in census.spicules]
        self.scatter = float(np.std(heights) / np.mean(heights)) if self.count > 2 else None

    @cached_property
    def dimples(self) -> list[irregularity.Dimple]:
        return irregularity.dimples(self.unit)

    @cached_property
    def irregularity(self) -> float:
        return irregularity.irregularity(self.unit)

    @cached_property
    def grooved(self) -> bool:
        return irregularity.groove(self.unit) > GROOVED

    @cached_property
    def biconcave(self) -> bool:
        """Whether its two largest dimples are alike, and back to back."""
        if len(self.dimples) < 2:
            return False
        first, second = self.dimples[:2]
        alike = second.share > max(0.75 * first.share, LARGE_DIMPLE)
        return bool(alike and first.axis @ second.axis < APART[0])

    @cached_property
    def behind(self) -> float:
        """The depth of the hollow behind the deepest one, as a share of that one's."""
        if not self.outline.hollows:
            return 1.0
        first, *others = self.outline.hollows
        depth = max((other.depth for other in others if other.axis @ first.axis < 0), default=0.0)
        # A notch in the rim joins a dimple to the outside, and it is then no hollow.
        return 1.0 if not depth and self.biconcave else depth / first.depth

    @cached_property
    def cup(self) -> Hollow | None:
        """The hollow that makes a cup: a deep one, with none half as deep on the far side."""
        if not _deep(self.surface, self.outline):
            return None
        first = self.outline.hollows[0]
        # Two cavities back to back are no biconcave disc.
        return first if self.behind < 0.5 or first.closure > 0.5 else None


def classify(form: Form) -> str:
    """Such as "discocyte", "echinocyte III" or "other (budded)"."""
    if form.surface.topology.genus:
        return f"other (genus {form.surface.topology.genus})"
    few, spicules = form.count < MANY_SPICULES, form.census.spicules
    pinched = form.elongated and few and _is_pinched(form.surface, form.axes[0])
    two_discs = pinched and form.short < FLAT * form.middle and form.grooved
    if (pinched and not two_discs) or 2 * sum(map(_is_bud, spicules)) > form.count:
        return "other (budded)"
    if kind := _abnormal(form):
        return f"other ({kind})"
    if form.cup and few:
        dented = form.round and _deep(form.surface, form.outline) > 1
        if (dented or form.irregularity > MISSHAPEN) and form.cup.closure < 0.5:
            return "other"
        return _STOMATOCYTES[0 if form.cup.closure < 0.5 else 1 if form.cup.closure < 1 else 2]
    if form.count:
        on_rim = all(abs(spicule.axis @ form.axes[2]) < np.sin(RIM) for spicule in spicules)
        lumpy = not _has_equal_spicules(form) and (form.irregularity > UNEVEN or not form.flat)
        if few and (form.round or form.elongated or lumpy):
            return "other (few spicules)"
        if on_rim and not form.round and not form.elongated:
            return "echinocyte I"
        return "echinocyte III" if form.round else "echinocyte II"
    return _without_spicules(form)


def _abnormal(form: Form) -> str | None:
    """The kind of abnormal cell that it is, if any."""
    if form.count >= MANY_SPICULES - 1:
        unequal = (form.scatter or 0) > 0.25 and form.packing.bald_fraction > 0.3
        if unequal and form.count <= 20 and not form.cup:
            return "acanthocyte"
    if form.count >= MANY_SPICULES or _has_equal_spicules(form):
        return None
    if form.grooved and not (form.cup and form.cup.closure > 0.5):
        return "cluster"
    large = [dimple.axis for dimple in form.dimples[:4] if dimple.share > LARGE_DIMPLE]
    threes = (np.array([a @ b, b @ c, c @ a]) for a, b, c in combinations(large, 3))
    triconcave = any(((APART[0] < pairs) & (pairs < APART[1])).all() for pairs in threes)
    hollowed = _deep(form.surface, form.outline) > 2 and not (form.flat and form.biconcave)
    if form.count < 3 and (hollowed or (triconcave and not form.round)):
        return "knizocyte"
    if form.irregularity <= SMOOTH:
        return None
    if form.flat and irregularity.wobble(form.unit) > MISSHAPEN:
        return "keratocyte"
    blunt = all(spicule.height < spicule.base_width / 2 for spicule in form.census.spicules)
    if form.round and blunt and len(form.dimples) > (2 if form.cup else 1):
        return "multilobate"
    return None


def _without_spicules(form: Form) -> str:
    if form.short >= 0.9 * form.long:
        return "sphere" if reduced_volume(form.surface) >= 0.95 else "other"
    if form.elongated:
        return "prolate" if form.irregularity <= SMOOTH else "other"
    if form.irregularity > UNEVEN:
        return "other"
    facing = (a.axis @ b.axis for a, b in combinations(form.outline.hollows, 2))
    dimpled = form.flat and (form.biconcave or min(facing, default=1) < 0)
    return "discocyte" if dimpled or form.short <= form.long / 2 else "other (oblate)"


def sde_score(form: Form, name: str) -> float | None:
    """The place on the stomatocyte–discocyte–echinocyte scale: each class has a third of a unit."""
    if name == "discocyte":
        cupping = min(2 * (1 - form.behind), 1) if form.outline.hollows else 0
        return float(min(form.irregularity / UNEVEN, 1) - cupping) / 6
    if name in _STOMATOCYTES and form.cup:
        return -float(np.interp(form.cup.closure, [0.15, 0.5, 1, 2], [1, 3, 5, 6])) / 6
    if name == "echinocyte I":
        return float(np.interp(form.irregularity, [UNEVEN, 2 * UNEVEN], [1, 3])) / 6
    if name in ("echinocyte II", "echinocyte III"):
        return float(np.interp(form.census.asphericity, [0, ROUND_BODY, 0.27], [6, 5, 3])) / 6
    return None


def next_stage(form: Form, name: str, within: float) -> str | None:
    """The class beyond a border that the score lies this near, unless spicules decide that."""
    score = sde_score(form, name)
    for border, pair in _BORDERS.items():
        if score is not None and name in pair and abs(score - border) < within:
            return pair[name == pair[0]]
    return None


def _has_equal_spicules(form: Form) -> bool:
    return form.scatter is not None and form.scatter < 0.1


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
