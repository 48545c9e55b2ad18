"""The class of a shape: Bessis's descriptions, turned into geometric criteria.

docs/measurements.md lists the criteria, and which thresholds were set by looking at real cells.
"""

from functools import cached_property
from itertools import combinations

import numpy as np

from energy.surface.geometry import area, centred, reduced_volume, vertex_curvatures, with_area
from energy.surface.topology import Surface
from mcsim.measuring.census import Census
from mcsim.measuring.form import irregularity
from mcsim.measuring.form.girths import girths, long_axis
from mcsim.measuring.form.outline import Hollow, Outline
from mcsim.measuring.necks.buds import Necks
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
BALL = 0.85  # the thickness over the diameter
SPHERED = 0.8  # the reduced volume of a red cell that has lost a seventh of its area
ELLIPTIC = 1.5  # the aspect ratio: half-way from a disc to a cell twice as long as wide
PINCHED, CLOSED = 0.25, 0.1  # a neck's radius over its bud's
MANY_PITS = 5
LOPSIDED = 0.05
BROAD = 0.6  # a spicule's base over the cell's radius, beyond which it is the head of a pear
SPHERO_ECHINOCYTE, SPHERO_STOMATOCYTE = " (sphero-echinocyte)", " (sphero-stomatocyte)"
SPHEROCYTE, ELLIPTOCYTE = " (spherocyte)", " (elliptocyte)"
_STOMATOCYTES = "stomatocyte I", "stomatocyte II", "stomatocyte III"
_BORDERS = {
    -5 / 6: ("stomatocyte III", "stomatocyte II"),
    -3 / 6: ("stomatocyte II", "stomatocyte I"),
    -1 / 6: ("stomatocyte I", "discocyte"),
    5 / 6: ("echinocyte II", "echinocyte III"),
}


class Form:
    """What the criteria ask of one shape, each found when it is first needed."""

    def __init__(
        self, surface: Surface, census: Census, outline: Outline, packing: Packing, necks: Necks
    ) -> None:
        self.surface, self.census, self.outline, self.packing = surface, census, outline, packing
        self.necks, self.few = necks, census.n_spicules < MANY_SPICULES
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
    def pits(self) -> int:
        """The number of pits or invaginations. The valleys between many spicules are none."""
        outward = not self.few and vertex_curvatures(self.unit).sum() > 8 * np.pi
        return 0 if outward else max(irregularity.pits(self.unit), len(self.necks.invaginations))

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
    if _is_budded(form):
        return "other (budded)"
    if _is_sphero_stomatocyte(form):
        return _stomatocyte(form.cup if form.pits == 1 else None) + SPHERO_STOMATOCYTE
    if form.pits >= MANY_PITS:
        return "other (invaginated)"
    if kind := _abnormal(form):
        return f"other ({kind})"
    if form.cup and form.few:
        dented = form.round and _deep(form.surface, form.outline) > 1
        lumpy = form.irregularity > SMOOTH and len(form.dimples) > 2
        if (dented or lumpy or form.irregularity > MISSHAPEN) and form.cup.closure < 0.5:
            return "other"
        return _stomatocyte(form.cup)
    if form.necks.invaginations and form.few:
        return "other (invaginated)"
    if name := _drawn_out(form):
        return name
    return _with_spicules(form) if form.count else _without_spicules(form)


def main_class(name: str) -> str:
    """A class of the sequence without the remark that the cell has become round or long."""
    for remark in (SPHERO_ECHINOCYTE, SPHERO_STOMATOCYTE, SPHEROCYTE, ELLIPTOCYTE):
        name = name.removesuffix(remark)
    return name


def _is_budded(form: Form) -> bool:
    buds = [bud for bud in form.necks.buds if not bud.neck.inward]
    if not buds or not form.few:
        return 2 * len(buds) > form.count
    # Two cells that touch have a waist too, and so has a dumbbell.
    if all(bud.neck.radius > PINCHED * bud.radius for bud in buds):
        large = buds[0].area > area(form.surface) / 5
        touching = large and form.irregularity > SMOOTH and form.grooved
        return not touching and _drawn_out(form) != "prolate (dumbbell)"
    return not (form.elongated and form.short < FLAT * form.middle and form.grooved)


def _is_sphero_stomatocyte(form: Form) -> bool:
    if form.outline.thickness < BALL * form.outline.diameter or not form.pits:
        return False
    if form.pits > 1 or any(bud.neck.radius < CLOSED * bud.radius for bud in form.necks.buds):
        return True
    return reduced_volume(form.unit) >= SPHERED and not (form.cup and form.cup.closure < 0.5)


def _stomatocyte(cup: Hollow | None) -> str:
    return _STOMATOCYTES[2 if not cup or cup.closure >= 1 else int(cup.closure >= 0.5)]


def _drawn_out(form: Form) -> str | None:
    """The name of a long surface of revolution that is more than a prolate."""
    if form.count > 2 or (axis := long_axis(form.unit)) is None or form.irregularity > SMOOTH:
        return None
    along = girths(form.unit, axis)
    if along.thin_length > 1:
        return "other (tethered)"
    radius = np.sqrt(area(form.surface) / (4 * np.pi))
    if any(spicule.base_width < BROAD * radius for spicule in form.census.spicules):
        return None
    if along.lopsidedness > LOPSIDED and not form.outline.hollows:
        return "other (pear)"
    return "prolate (dumbbell)" if form.necks.loops else None


def _with_spicules(form: Form) -> str:
    spicules = form.census.spicules
    on_rim = all(abs(spicule.axis @ form.axes[2]) < np.sin(RIM) for spicule in spicules)
    lumpy = not _has_equal_spicules(form) and (form.irregularity > UNEVEN or not form.flat)
    if form.few and (form.round or form.elongated or lumpy):
        return "other (few spicules)"
    if not form.round:
        return "echinocyte I" if on_rim and not form.elongated else "echinocyte II"
    return "echinocyte III" + SPHERO_ECHINOCYTE * (reduced_volume(form.unit) >= SPHERED)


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
    elliptic = form.outline.aspect_ratio >= ELLIPTIC
    if form.elongated:
        name = "prolate" if form.irregularity <= SMOOTH else "other"
        flattened = form.short < FLAT * form.middle and form.irregularity <= UNEVEN
        return name + ELLIPTOCYTE * bool(elliptic and flattened)
    if form.irregularity > UNEVEN:
        return "other"
    facing = (a.axis @ b.axis for a, b in combinations(form.outline.hollows, 2))
    dimpled = form.flat and (form.biconcave or min(facing, default=1) < 0)
    sphered = reduced_volume(form.unit) >= SPHERED
    if not dimpled and form.short > form.long / 2:
        return "other" + (SPHEROCYTE if sphered else " (oblate)")
    if elliptic:
        return "discocyte" + ELLIPTOCYTE
    return "discocyte" + SPHEROCYTE * bool(sphered and not form.outline.hollows)


def sde_score(form: Form, name: str) -> float | None:
    """The place on the stomatocyte–discocyte–echinocyte scale: each class has a third of a unit."""
    if name == _STOMATOCYTES[2] + SPHERO_STOMATOCYTE:
        return -1.0
    if (name := main_class(name)) == "discocyte":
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
    score, name = sde_score(form, name), main_class(name)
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
