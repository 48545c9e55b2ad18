"""Carry a shape, with the strains of its skeleton, over to another mesh."""

import numpy as np

from energy.errors import InputError, require_count
from energy.surface.geometry import area, centred, dihedral_angles, unit
from energy.surface.spheres import check_sphere_mesh, mesh_kind, sphere_mesh
from energy.surface.topology import MAX_VERTICES, Floats, Surface
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.remesh.sphere_map import sphere_map
from mcsim.remesh.spherical import covers_once, interpolate
from mcsim.remesh.subdivision import faired, split

_FOLD = np.radians(130)  # between the normals at an edge


def refine(
    surface: Surface, reference: Floats | None = None, vertices: int | None = None, seed: int = 0
) -> tuple[Surface, Floats | None]:
    """The same smooth shape, and its stress-free positions, on another mesh.

    The new vertices lie on a smooth surface through the old ones. Shape and reference are then
    each scaled to the area that they had. A reference on a sphere, spheroid or ellipsoid stays
    exactly on one with the same centre, axes and proportions.

    Args:
        surface: The shape.
        reference: (N, 3) stress-free positions, if any are known.
        vertices: None splits each triangle in four, at any genus. A number carries a genus-0 shape
            to a sphere mesh with so many: icosahedral if the old mesh is and the number is
            10m² + 2, with the five-fold vertices where they were, and otherwise irregular.
        seed: Picks the irregular mesh.
    """
    rest = None if reference is None else surface.moved(reference)
    if vertices is None:
        shape, new_rest = _split_in_four(surface, rest)
    else:
        shape, new_rest = _resampled(surface, rest, vertices, seed)
    if rest is None or new_rest is None:
        return with_area_of(shape, surface), None
    return with_area_of(shape, surface), with_area_of(new_rest, rest).positions


def with_area_of(surface: Surface, other: Surface) -> Surface:
    """The surface scaled about its own centre to the other's area."""
    growth = np.sqrt(area(other) / area(surface)) - 1
    return surface.moved(surface.positions + growth * centred(surface).positions)


def _split_in_four(surface: Surface, rest: Surface | None) -> tuple[Surface, Surface | None]:
    old = surface.topology.n_vertices
    if (new := old + len(surface.topology.edges)) > MAX_VERTICES:
        raise InputError(
            f"Splitting each triangle gives {new:,} vertices, and the limit is {MAX_VERTICES:,}; "
            "ask for a smaller number of vertices."
        )
    flat = split(surface)
    if rest is None:
        return faired(flat, old, faired(flat, old, flat)), None
    flat_rest = split(rest)
    if ellipsoid := fit_ellipsoid(rest):
        directions = ellipsoid.directions(flat_rest.positions)
        if covers_once(directions, flat.triangles):
            positions = interpolate(surface.moved(directions[:old]), surface.positions, directions)
            return flat.moved(positions), flat.moved(ellipsoid.points(directions))
    metric = faired(flat_rest, old, flat_rest)
    return faired(flat, old, metric), faired(flat_rest, old, metric)


def _resampled(
    surface: Surface, rest: Surface | None, vertices: int, seed: int
) -> tuple[Surface, Surface | None]:
    require_count("vertices", vertices, 12, MAX_VERTICES)
    domain = rest or surface
    ellipsoid = fit_ellipsoid(domain)
    sphere = surface.moved(
        ellipsoid.directions(domain.positions) if ellipsoid else sphere_map(domain, "shape")
    )
    target = _sphere_like(sphere, vertices, seed)
    values = surface.positions if rest is None else np.hstack([surface.positions, rest.positions])
    carried = interpolate(sphere, values, target.positions)
    shape = _unless_folded(target.moved(carried[:, :3]), surface)
    if rest is None:
        return shape, None
    stress_free = ellipsoid.points(target.positions) if ellipsoid else carried[:, 3:]
    return shape, _unless_folded(target.moved(stress_free), rest)


def _unless_folded(new: Surface, old: Surface) -> Surface:
    sharpest, before = (np.abs(dihedral_angles(surface)).max() for surface in (new, old))
    if sharpest > max(_FOLD, before):
        raise InputError(
            f"A sphere mesh of {len(new.positions):,} vertices folds on this shape, which has long "
            "tubes, sharp edges or finer detail; take more vertices, or split each triangle."
        )
    return new


def _sphere_like(sphere: Surface, vertices: int, seed: int) -> Surface:
    """A sphere mesh of the same kind as the given one, if the number of vertices allows it."""
    try:
        check_sphere_mesh(vertices, "icosahedral")
    except InputError:
        return sphere_mesh(vertices, "irregular", seed)
    if mesh_kind(sphere) == "irregular":
        return sphere_mesh(vertices, "irregular", seed)
    target = sphere_mesh(vertices)
    return target.moved(target.positions @ _five_fold_frame(target).T @ _five_fold_frame(sphere))


def _five_fold_frame(sphere: Surface) -> Floats:
    """Axes, as rows, set by the first five-fold vertex and the first of those next to it."""
    first, *others = sphere.positions[sphere.topology.valence == 5]
    closeness = np.array(others) @ first
    across = unit(np.cross(first, others[np.argmax(closeness > closeness.max() - 0.2)]))
    return np.array([first, across, np.cross(first, across)])
