"""What a formula sees of each kind of site. Lengths are µm.

The values that change with the shape are symbols. Those of the stress-free shape are numpy arrays
with a row for each site, so a formula may do anything with them that numpy can.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from energy.formulas.symbols import inputs
from energy.laws.directions import over_directions
from energy.surface.geometry import sum_at_vertices
from energy.surface.metric import RestMetric
from energy.surface.topology import Floats, Topology

# Where there is no shear, the stretches are no smooth function of the strains, though the mean over
# all directions is. So much is added to b, in their difference alone.
_LEAST_SHEAR = 1e-12


@dataclass(frozen=True)
class Site:
    """The mesh that the sites belong to.

    Attributes:
        cell: The parameters of the cell. `cell.pascal` turns pN, µN/m and Pa into units of κ.
        scale: The lengths that a formula sees, over those of the mesh that is computed.
        values: (G, S) plain numbers that it sees in place of the symbols, when it is checked.
        adapted: Whether the edges are no part of the material, as on an adapted mesh or a series.
    """

    cell: Any
    topology: Topology
    reference: Floats | None
    rest: RestMetric
    scale: float = 1
    values: Floats | None = None
    adapted: bool = False

    given: ClassVar[tuple[Any, ...]]

    def _given(self, index: int, dimension: int = 1) -> Any:
        return (self.given if self.values is None else self.values)[index] * self.scale**dimension

    def _at_rest(self, vertices: Any) -> Floats:
        if self.reference is None:
            raise ValueError("the membrane has no stress-free shape, so no place of its own")
        return self.scale * self.reference[vertices]


class VertexSite(Site):
    """A vertex, which stands for a third of the triangles around it.

    Attributes:
        x, y, z: Its position.
        area: Aᵢ.
        curvature: C₁ + C₂, which is Mᵢ/Aᵢ.
        rest_area: Its area at rest.
        area_strain: Its area over that, less one.
        rest_position: (N, 3) where the vertices are on the stress-free shape.
    """

    given = inputs("bend", "area", "x", "y", "z")

    area = property(lambda self: self._given(1, 2))
    curvature = property(lambda self: self._given(0) / self._given(1, 2))
    x = property(lambda self: self._given(2))
    y = property(lambda self: self._given(3))
    z = property(lambda self: self._given(4))
    rest_position = property(lambda self: self._at_rest(slice(None)))
    area_strain = property(lambda self: self.area / self.rest_area - 1)

    @cached_property
    def rest_area(self) -> Floats:
        self._at_rest(0)
        return sum_at_vertices(self.topology.triangles, self.rest.areas) * (self.scale**2 / 3)


class FaceSite(Site):
    """A triangle, with principal stretches λ₁ and λ₂ from its stress-free shape.

    Attributes:
        area: Its area.
        rest_area: Its area at rest.
        area_strain: a = λ₁λ₂ − 1.
        shear_strain: b = (λ₁/λ₂ + λ₂/λ₁)/2 − 1.
        rest_position: (F, 3) where the triangles' centres are on the stress-free shape.
    """

    given = inputs("area", "side 0", "side 1", "side 2")

    area = property(lambda self: self._given(0, 2))
    rest_area = cached_property(lambda self: self.rest.areas * self.scale**2)
    area_strain = property(lambda self: self._dilation - 1)
    rest_position = property(lambda self: self._at_rest(self.topology.triangles).mean(axis=1))

    _dilation = cached_property(lambda self: self._given(0, 0) / self.rest.areas)

    @cached_property
    def shear_strain(self) -> Any:
        sides = self._sides(self.rest.weights)
        return sum(side**2 * weight for side, weight in sides) / self._dilation - 1

    def over_edges(self, function: Callable[[Any], Any]) -> Any:
        """The mean of a function of an edge's strain l/l₀ − 1, or over all directions."""
        if self.adapted:
            b = self.shear_strain
            half_range = np.sqrt(b * (2 + b) + _LEAST_SHEAR)
            squares = (self._dilation * (1 + b + side * half_range) for side in (1, -1))
            return over_directions(function, *squares)
        return sum(map(function, self._edge_strains)) / 3

    def of_corners(self, values: Any) -> Any:
        """The mean over each triangle's corners of the vertices' values; one number as it is."""
        return values[self.topology.triangles].mean(axis=1) if np.ndim(values) else values

    @cached_property
    def _edge_strains(self) -> list[Any]:
        return [side / length - 1 for side, length in self._sides(self.rest.lengths)]

    def _sides(self, at_rest: Any) -> Iterator[tuple[Any, Any]]:
        """Each side's length, with (3, F) its rest value when the count starts from each corner."""
        for k in range(3):
            turned = np.roll(at_rest.T, -k, axis=0) if np.ndim(at_rest) else at_rest
            first_only = self.values is not None and np.ndim(turned)
            yield self._given(k + 1, 0), turned[0] if first_only else turned


class EdgeSite(Site):
    """An edge between two triangles.

    Attributes:
        length: Its length.
        angle: θ between the triangles' normals, in radians: 0 where flat, positive where convex.
    """

    given = (*inputs("length", "angle"), np.cos(*inputs("angle")), np.sin(*inputs("angle")))

    length = property(lambda self: self._given(0))
    angle = property(lambda self: self._given(1, 0))


class PairSite(Site):
    """Two vertices that touch, though they are not neighbours on the mesh.

    Attributes:
        distance: That between them.
        diameter: The distance at which they begin to touch. The energy must be zero there.
    """

    given = inputs("distance", "diameter")

    distance = property(lambda self: self._given(0))
    diameter = property(lambda self: self._given(1))


class CellSite(Site):
    """The whole cell.

    Attributes:
        area: A.
        volume: V.
        total_curvature: ∫(C₁ + C₂) dA, which is ΣMᵢ.
    """

    given = inputs("area", "volume", "bend")

    area = property(lambda self: self._given(0, 2))
    volume = property(lambda self: self._given(1, 3))
    total_curvature = property(lambda self: self._given(2))


class TriangleSite(Site):
    """A triangle by its place in space. Only a quench knows it, so it serves only for loads.

    Attributes:
        corners: The x, y and z of each.
        shadow: Its area as seen along z; negative if it faces down.
    """

    given = inputs(*(f"{axis} {corner}" for corner in range(3) for axis in "xyz"))

    corners = property(lambda self: [[self._given(k + j) for j in range(3)] for k in (0, 3, 6)])

    @property
    def shadow(self) -> Any:
        (ax, ay, _), (bx, by, _), (cx, cy, _) = self.corners
        return ((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) / 2


SITES: dict[str, type[Site]] = {
    "vertex": VertexSite,
    "face": FaceSite,
    "edge": EdgeSite,
    "pair": PairSite,
    "cell": CellSite,
}
