"""The user's mesh as a run takes it: as it is, unless its triangles are too poor to minimise on."""

from functools import lru_cache
from typing import NamedTuple

from energy.surface.geometry import edge_lengths, triangle_areas
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.remesh.even import EvenMesh, even_mesh, poor_triangles
from mcsim.remesh.mapping import same_triangles

# A fluid's mesh is drawn towards equal, equilateral triangles, and from a start that is further off
# than this it would drag the shape along. The fluid shapes of runs reach about half of it.
_MOST_UNEVEN = 0.2


class Given(NamedTuple):
    """A start and a reference to run with, and what the user should be told about them."""

    start: Surface | None = None
    start_reference: Floats | None = None
    reference: str | Surface | None = None
    warning: str | None = None


def workable(
    start: Surface | None,
    start_reference: Floats | None,
    reference: str | Surface | None,
    fluid: bool = False,
) -> Given:
    """The start and the reference, with the mesh that the run is to use made even if need be.

    The new mesh has as many vertices as the old, so the plan of the run is the same. A start with
    stress-free positions of its own, as a run's shape has, is never changed for a skeleton.
    """
    name, mesh = ("reference", reference) if start is None else ("start", start)
    if not isinstance(mesh, Surface):
        return Given(start, start_reference, reference)
    if poor := int(poor_triangles(mesh).sum()):
        fault = (
            f"{poor:,} of the {name}'s {len(mesh.triangles):,} triangles are too thin or too small"
        )
    elif fluid and _unevenness(mesh) > _MOST_UNEVEN:
        fault = f"The {name}'s triangles are too uneven for a fluid"
    else:
        return Given(start, start_reference, reference)
    start_reference = None if fluid else start_reference
    even = _evened(mesh, mesh.positions.tobytes()) if start_reference is None else None
    if even is None:
        why = "no better ones were found"
        if start_reference is not None:
            why = "they are kept for the sake of its stress-free positions"
        warning = f"{fault} to minimise on, but {why}, so a quench may stall. Remesh the surface."
        return Given(start, start_reference, reference, warning)
    if isinstance(reference, Surface) and same_triangles(mesh, reference):
        reference = even.surface.moved(even.carried(reference.positions))
    return Given(
        None if start is None else even.surface,
        None,
        reference,
        f"{fault} to minimise on, so the {name} is remeshed with even triangles. It keeps its "
        "shape and its number of vertices, but not the vertices themselves.",
    )


def _unevenness(mesh: Surface) -> float:
    """The mean of b + a²/2, for the strains from one equilateral triangle."""
    areas, squares = triangle_areas(mesh), edge_lengths(mesh)[mesh.topology.face_edges] ** 2
    shear = squares.sum(axis=1) / (4 * 3**0.5 * areas) - 1
    return float((shear + (areas / areas.mean() - 1) ** 2 / 2).mean())


@lru_cache(maxsize=1)  # a run asks for each of its attempts, and a sweep for each of its runs
def _evened(mesh: Surface, _positions: bytes) -> EvenMesh | None:
    """The positions are part of the cache's key, since an array can be changed in place."""
    even = even_mesh(mesh)
    if poor_triangles(even.surface).any() or len(self_intersections(even.surface)):
        return None
    return even
