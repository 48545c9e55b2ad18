"""Tasks that take no sweeps: they set up, alter or choose the current shape."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from energy.cell import Cell
from energy.surface.geometry import with_area
from mcsim.measuring.census import Census, census
from mcsim.measuring.spicules.peaks import find_caps
from mcsim.protocol.doubts.clumping import clumping_of
from mcsim.protocol.records import Shape
from mcsim.protocol.tasks.base import Instant, System
from mcsim.remesh.refine import refine

# In κ. Minima this close, with equal counts, differ only in how they sit on the mesh.
SAME_ENERGY = 0.05
_SAME_FLUID_ENERGY = 0.25  # a fluid's minima each have triangles of their own
_MOST_MINIMA = 20
_CROWD = 25  # spicules
_CENSUSES: WeakKeyDictionary[Shape, Census] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class Begin(Instant):
    """Start afresh from one of the shapes of `Starts`."""

    start: str
    vertices: int

    def apply(self, system: System) -> None:
        state = system.state
        if state.task > 0:  # the first shape is made with the state
            state.surface, state.reference = system.starts.shape(self.start, self.vertices)
        if (warning := system.starts.given.warning) and warning not in state.rejected:
            state.rejected.append(warning)
        state.origin = "from the given shape" if self.start == "given" else f"from a {self.start}"
        state.forces, state.verdict = (0.0, 0.0), None


@dataclass(frozen=True, kw_only=True)
class Alter(Instant):
    """Set one parameter of the cell."""

    parameter: str
    value: float

    def apply(self, system: System) -> None:
        change_cell(system, system.state.cell.changed(self.parameter, self.value))
        system.state.origin = f"at {self.parameter} = {self.value:.6g}"


def change_cell(system: System, cell: Cell) -> None:
    """Go on with other parameters. The skeleton's stress-free area stays A/γ."""
    state, old = system.state, system.cell
    state.cell, state.verdict, state.amounts = cell, None, None
    growth = (system.cell.area / old.area) * (old.gamma / system.cell.gamma)
    if state.reference is not None and growth != 1:
        state.reference = state.reference * math.sqrt(growth)


@dataclass(frozen=True, kw_only=True)
class Subdivide(Instant):
    vertices: int | None

    def apply(self, system: System) -> None:
        state = system.state
        if state.verdict:
            state.coarser.append(system.shape())
        state.surface, state.reference = refine(state.surface, state.reference, self.vertices)
        state.verdict = None


@dataclass(frozen=True, kw_only=True)
class Record(Instant):
    """Add the shape to the path."""

    def apply(self, system: System) -> None:
        system.state.path.append(system.shape())


@dataclass(frozen=True, kw_only=True)
class Keep(Instant):
    """Add the shape to the pool of minima, unless it is there already."""

    def apply(self, system: System) -> None:
        new, pool = system.shape(), system.state.pool
        twins = [old for old in pool if _alike(old, new)]
        others = [old for old in pool if old not in twins]
        ranked = sorted([*others, min([*twins, new], key=_rank)], key=_rank)
        system.state.pool = varied(ranked, _MOST_MINIMA)


@dataclass(frozen=True, kw_only=True)
class Choose(Instant):
    """Go on from the lowest minimum in the pool. The others, if sound, are metastable."""

    def apply(self, system: System) -> None:
        state = system.state
        state.adopt(state.pool[0])
        state.metastable = [shape for shape in state.pool[1:] if shape.converged]
        state.rejected += [
            f"The attempt {shape.origin} stopped at {shape.energies.total:.2f} κ, below the "
            f"result, but is no sound minimum: {shape.reason}."
            + (f" Its spicules have clumped: {how}" if (how := clumping_of(shape)) else "")
            for shape in state.pool[1:]
            if shape.energies.total < state.pool[0].energies.total - SAME_ENERGY
        ]
        state.pool = []


def census_of(shape: Shape) -> Census:
    """Taken once for each shape, for as long as the shape is kept."""
    if shape not in _CENSUSES:
        _CENSUSES[shape] = census(shape.surface)
    return _CENSUSES[shape]


def peaks_of(shape: Shape) -> int:
    """Nearly the number of spicules, in a twentieth of the time."""
    return len(find_caps(with_area(shape.surface, 4 * math.pi)))


def varied(ranked: list[Shape], count: int) -> list[Shape]:
    """The first of each number of spicules, then the second of each, up to a count, in order."""
    if len(ranked) <= count:
        return ranked
    numbers = [peaks_of(shape) for shape in ranked]
    turns = sorted(range(len(ranked)), key=lambda k: numbers[:k].count(numbers[k]))
    return [ranked[k] for k in sorted(turns[:count])]


def _rank(shape: Shape) -> tuple[bool, float]:
    return not shape.converged, shape.energies.total


def _alike(a: Shape, b: Shape) -> bool:
    margin = SAME_ENERGY if a.reference is not None else _SAME_FLUID_ENERGY
    if abs(a.energies.total - b.energies.total) >= margin:
        return False
    # Unlike shapes have equal energies where their branches cross.
    if (peaks := peaks_of(a)) >= _CROWD:  # then the body is round, and a census is slow
        return peaks == peaks_of(b)
    one, other = census_of(a), census_of(b)
    same_body = math.isclose(one.body_radius, other.body_radius, rel_tol=0.01)
    return same_body and one.n_spicules == other.n_spicules
