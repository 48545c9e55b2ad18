"""From a file's faces to a closed surface: check its numbers, and hand its triangles to mending."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Floats, Surface
from mcsim.remesh.mending import pipeline
from mcsim.remesh.mending.bodies import split_cells
from mcsim.remesh.mending.soup import HalfEdges, Soup
from runs.meshes.polygons import MESH_SIZE, Polygons, check_size, triangulate

LARGEST_COORDINATE = 1e30  # its eighth power is still a double


class MeshFile(NamedTuple):
    """What a mesh file holds.

    Attributes:
        surface: The closed surface, wound outward, in the file's own units unless a note says not.
        reference: (N, 3) stress-free positions, if the file has the point array `reference`.
        notes: A sentence for each thing that was mended or left out.
        sizes: (N,) the edges' length at each vertex, if it has the point array `mesh_size`.
    """

    surface: Surface
    reference: Floats | None
    notes: tuple[str, ...]
    sizes: Floats | None = None


def soup_of(mesh: Polygons) -> Soup:
    """The file's faces as triangles, with numbers that are finite and within the limits."""
    if not len(mesh.points) or not len(mesh.sizes):
        lacking = "faces" if len(mesh.points) else "vertices"
        raise InputError(f"The file has no {lacking}; export the cell as a triangulated surface.")
    check_size(len(mesh.points), len(mesh.sizes))
    _check_finite(mesh, mesh.points, "A coordinate")
    if mesh.reference is not None:
        _check_finite(mesh, mesh.reference, "The point array 'reference'")
    labels = np.arange(len(mesh.points)) if mesh.labels is None else mesh.labels
    triangles = triangulate(mesh)
    soup = Soup(mesh.points, triangles, labels, mesh.reference, list(mesh.notes))
    if mesh.ends_abruptly:
        _check_last_face(soup, mesh.box)
    return soup


def mend(mesh: Polygons) -> MeshFile:
    """The outward-wound surface, its reference, and a note of each change."""
    return _mended(mesh, soup_of(mesh), mesh.box)


@np.errstate(all="ignore")
def several_cells(mesh: Polygons) -> list[Callable[[], MeshFile]]:
    """The mending of each cell of a mesh that has more than one large body; otherwise none."""
    try:
        soup = soup_of(mesh)
        pipeline.join(soup, mesh.box)
        return [partial(_mended, mesh, cell.alone()) for cell in split_cells(soup)]
    except InputError:
        return []


def _mended(mesh: Polygons, soup: Soup, box: Floats | None = None) -> MeshFile:
    surface, reference = pipeline.mend(soup, box)
    sizes, notes = None, tuple(soup.notes)
    if (given := mesh.arrays.get(MESH_SIZE)) is not None:
        if given.size == len(mesh.points) and ((given > 0) & (given < LARGEST_COORDINATE)).all():
            sizes = mesh.arrays_at(surface.positions, [MESH_SIZE])[MESH_SIZE]
        else:
            notes += (f"The point array {MESH_SIZE!r} holds no lengths; it was left out.",)
    return MeshFile(surface, reference, notes, sizes)


def _check_finite(mesh: Polygons, points: Floats, what: str) -> None:
    sound = (np.abs(points) < LARGEST_COORDINATE).all(axis=1)
    if not sound.all():
        raise InputError(
            f"{what} is not finite, or beyond {LARGEST_COORDINATE:g}, at "
            f"{mesh.place(int(np.argmin(sound)))}; export the mesh again."
        )


def _check_last_face(soup: Soup, box: Floats | None) -> None:
    """A hole at the last face of a file that ends abruptly is where the file was cut."""
    if (HalfEdges.of(soup.triangles).sharing[-3:] == 2).all():
        return
    joined = soup.part(np.arange(len(soup.triangles)))
    pipeline.join(joined, box)
    halves = HalfEdges.of(joined.triangles)
    if (halves.sharing[-3:] == 1).any():
        raise InputError(
            f"The mesh is open at its last face, by {joined.place(joined.triangles[-1, 0])}, and "
            "the file ends abruptly there: it is cut short; copy or export it again."
        )
