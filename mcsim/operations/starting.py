"""The operations that build a shape for others to start from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from energy.membrane import Membrane
from energy.surface.geometry import mean_edges, unit
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats
from mcsim.measuring.census import census
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, rounded
from mcsim.shapes.regrow import regrow, spread
from mcsim.shapes.starts import origin_of

_FEWEST_SPICULES = 8  # to be regrown


@dataclass(frozen=True)
class Start:
    """One of the shapes of `Starts`, for the cell of the membrane that it is given."""

    kind: str
    vertices: int
    spicules: int = 0

    def run(self, run: Run, like: Membrane) -> Shape:
        surface, reference = run.starts.shape(self.kind, self.vertices, self.spicules)
        surface = surface.moved(run.starts.scale * rounded(surface.positions))
        reference = None if reference is None else run.starts.scale * rounded(reference)
        origin = origin_of(self.kind, self.spicules)
        sizes = mean_edges(surface) if self.kind == "given" and run.starts.start_adapted else None
        return run.shape_of(Membrane(surface, like.cell, reference, sizes=sizes), origin)


class Hop:
    """Add, remove, move or turn a shape's spicules, or leave it as it is to be reheated.

    The last is all that can be done with few spicules, or a reference that is not roughly a ball.
    """

    def run(self, run: Run, shape: Shape) -> Shape:
        scaled, random = Scaled(run.workspace, shape), run.random()
        label, changes = list(_MOVES.items())[random.integers(len(_MOVES))]
        if changes and not shape.fluid:
            surface, rest = scaled.surface, scaled.membrane().stress_free().positions
            tips = [spicule.tip for spicule in census(surface).spicules]
            globe = surface.moved(unit(rest - rest.mean(axis=0)))
            outward = (np.linalg.det(globe.positions[globe.triangles]) > 0).all()
            if len(tips) >= _FEWEST_SPICULES and outward:
                places = globe.positions[cKDTree(surface.positions).query(tips)[1]]
                for change in changes:
                    places = change(places, random)
                if not len(self_intersections(grown := regrow(globe, spread(places), scaled.cell))):
                    return run.shape_of(scaled.shape(grown), f"after {label}")
        return run.shape_of(shape, "after reheating")


def _removed(places: Floats, random: np.random.Generator) -> Floats:
    return np.delete(places, random.integers(len(places)), axis=0)


def _added(places: Floats, random: np.random.Generator) -> Floats:
    trials = unit(random.standard_normal((20, 3)))
    return np.vstack([places, trials[cKDTree(places).query(trials)[0].argmax()]])


def _turned(places: Floats, random: np.random.Generator) -> Floats:
    return Rotation.from_quat(random.standard_normal(4)).apply(places)


# What each kind of hop does to the spicules' places on the unit sphere.
_MOVES: dict[str, tuple[Callable[[Floats, np.random.Generator], Floats], ...]] = {
    "reheating": (),
    "adding a spicule": (_added,),
    "removing a spicule": (_removed,),
    "moving a spicule": (_removed, _added),
    "turning": (_turned,),
}
