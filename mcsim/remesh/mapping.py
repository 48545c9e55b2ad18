"""Stress-free positions for a start shape's vertices, from a reference with any triangles."""

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import area_vectors, centred, unit, vertex_areas, vertex_normals
from energy.surface.topology import Floats, Surface
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.remesh.refine import with_area_of
from mcsim.remesh.sphere_map import sphere_map
from mcsim.remesh.spherical import dot, interpolate, locate

_HALF_TURNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def map_reference(start: Surface, reference: Surface) -> Floats:
    """(N, 3) the place on `reference` where each vertex of `start` is stress-free.

    Where the two have the same triangles, however listed, these are the reference's own positions.
    Otherwise both are laid on a sphere with nearly equal areas and their principal axes aligned,
    which maps one onto the other without a fold; the result has the reference's area. That needs
    genus 0, and raises `InputError` where it cannot be done.
    """
    if same_triangles(start, reference):
        return reference.positions.copy()
    directions = sphere_map(start, "start shape")
    ellipsoid = fit_ellipsoid(reference)
    if ellipsoid and ellipsoid.is_sphere and np.linalg.det(ellipsoid.matrix) > 0:
        return with_area_of(start.moved(ellipsoid.points(directions)), reference).positions
    sphere = reference.moved(sphere_map(reference, "reference"))
    directions = directions @ _alignment(start, reference)
    faces, weights = locate(sphere, directions)
    on_facets, normals = (
        np.einsum("pc,pck->pk", weights, values[reference.triangles[faces]])
        for values in (reference.positions, vertex_normals(reference))
    )
    positions = interpolate(sphere, reference.positions, directions)
    for _ in range(10):
        places = ellipsoid.points(ellipsoid.directions(positions)) if ellipsoid else positions
        mapped = start.moved(places)
        folded = dot(area_vectors(mapped), normals[start.triangles].sum(axis=1)) <= 0
        if not folded.any():
            return with_area_of(mapped, reference).positions
        # The splines overshoot among slivers and at creases, and the flat triangles cannot.
        positions[start.triangles[folded]] = on_facets[start.triangles[folded]]
    raise InputError(
        f"No fold-free map of the start shape onto the reference was found: {folded.sum()} "
        f"triangles turn over, the first at vertex {start.triangles[np.argmax(folded), 0]}. "
        "Refine the start shape, or give a reference with the same triangles."
    )


def same_triangles(one: Surface, other: Surface) -> bool:
    """Whether two surfaces have the same triples of vertices, in any order and winding."""
    if one.triangles.shape != other.triangles.shape:
        return False
    first, second = (np.sort(surface.triangles, axis=1) for surface in (one, other))
    return np.array_equal(first[np.lexsort(first.T)], second[np.lexsort(second.T)])


def _alignment(start: Surface, reference: Surface) -> Floats:
    """The rotation R that lays x·R of the start on the reference, axis on axis and cup in cup."""
    (axes, skew), (other_axes, other_skew) = _moments(start), _moments(reference)
    agreement = np.einsum("ijk,si,sj,sk->s", skew * other_skew, *[_HALF_TURNS] * 3)
    return (axes * _HALF_TURNS[np.argmax(agreement)]) @ other_axes.T


def _moments(surface: Surface) -> tuple[Floats, Floats]:
    """The right-handed principal axes as columns, thinnest first, and the third moments in them."""
    x, weights = centred(surface).positions, vertex_areas(surface)
    axes = np.linalg.eigh((x.T * weights) @ x)[1]
    axes[:, 2] = unit(np.cross(axes[:, 0], axes[:, 1]))
    x = x @ axes
    return axes, np.einsum("n,ni,nj,nk->ijk", weights, x, x, x)
