"""A shape against its convex hull: its widths between calipers, and its hollows."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist, pdist

from energy.surface import geometry
from energy.surface.topology import Floats, Surface
from mcsim.measuring.form.envelope import highest
from mcsim.measuring.spicules.peaks import pieces

HULL_POINTS = 4000  # finer meshes are sampled, which keeps the cost linear
SUNKEN = 0.02  # below the hull, over the radius of the sphere with the surface's area
_EXTREMES = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class Hollow:
    """A dimple or a cavity.

    Attributes:
        depth: Of its deepest point, below the plane of its mouth.
        closure: The depth over the width of a spherical bowl with the same areas of wall and
            mouth: ½ for a hemisphere, more for a flask or a slit.
        axis: The unit normal of the mouth, pointing out.
        floor: The centre of its area.
    """

    depth: float
    closure: float
    axis: Floats
    floor: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """The overall form of a surface, spicules included, in its units.

    Attributes:
        diameter: The greatest width between parallel planes.
        thickness: The least such width.
        thin_axis: The direction of that width.
        aspect_ratio: The length over the width of what is seen along that direction.
        hollows: Deepest first.
    """

    diameter: float
    thickness: float
    thin_axis: Floats
    aspect_ratio: float
    hollows: tuple[Hollow, ...]


def outline(surface: Surface) -> Outline:
    points = surface.positions - surface.positions.mean(axis=0)
    sample = points
    if len(points) > HULL_POINTS:
        areas = geometry.vertex_areas(surface)
        sample = np.random.default_rng(0).choice(points, HULL_POINTS, False, areas / areas.sum())
        # A tether has too little area to be drawn, but it sticks out.
        ways = np.random.default_rng(0).standard_normal((_EXTREMES, 3))
        sample = np.vstack([sample, points[[np.argmax(points @ way) for way in ways]]])
    hull = ConvexHull(sample, qhull_options="QJ")
    normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
    corners = sample[hull.vertices]
    far, near = (highest(way, corners, np.zeros(len(corners))) for way in (normals, -normals))
    widths = np.einsum("fx,fx->f", corners[far] - corners[near], normals)
    thin = normals[np.argmin(widths)]
    # Only corners that lie so far out can end a longer chord than the widest facet's.
    radii = np.linalg.norm(corners, axis=1)
    ends = corners[radii >= (1 - 1e-6) * widths.max() - radii.max()]
    one, other = divmod(int(cdist(ends, ends, "sqeuclidean").argmax()), len(ends))
    long = ends[one] - ends[other]
    for _ in range(8):  # the sample may lack the very ends
        long = points[np.argmax(points @ long)] - points[np.argmin(points @ long)]

    facet = highest(sample, normals, offsets)[KDTree(sample).query(points)[1]]
    depth = -(points * normals[facet]).sum(axis=1) - offsets[facet]
    # The wall of a cavity may lie just under the outer wall, but then it faces the other way.
    facing_in = (geometry.vertex_normals(surface) * normals[facet]).sum(axis=1) < 0
    sunken = facing_in | (depth > SUNKEN * np.sqrt(geometry.area(surface) / (4 * np.pi)))
    length, width = calipers(corners @ np.linalg.svd(thin[None])[2][1:].T)
    return Outline(
        diameter=float(np.linalg.norm(long)),
        thickness=float(np.ptp(points @ thin)),
        thin_axis=thin,
        aspect_ratio=length / width,
        hollows=_hollows(surface, sunken),
    )


def calipers(points: Floats) -> tuple[float, float]:
    """The greatest and the least width of (n, 2) points between parallel lines."""
    hull = ConvexHull(points, qhull_options="QJ")
    corners = points[hull.vertices]
    widths = np.ptp(hull.equations[:, :2] @ corners.T, axis=1)
    return float(pdist(corners).max()), float(widths.min())


def chord(surface: Surface, point: Floats, direction: Floats) -> float:
    """The length of the line through a point, along a unit vector, that lies inside the surface."""
    corners = (surface.positions - point)[surface.triangles]
    # A nudge, so that the axis of a symmetric mesh meets no vertex or edge.
    corners += 1e-9 * np.ptp(corners) * np.array([0.31, 0.57, 0.83])
    shares = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)) @ direction
    hit = (shares > 0).all(axis=1) | (shares < 0).all(axis=1)
    shares, heights = shares[hit], corners[hit] @ direction
    return float(((shares * heights).sum(axis=1) / np.abs(shares.sum(axis=1))).sum())


def _hollows(surface: Surface, sunken: np.ndarray) -> tuple[Hollow, ...]:
    """The sunken patches that enclose space outside the cell, as a waist or a valley does not."""
    piece = pieces(surface, np.logical_and(*sunken[surface.topology.edges.T]))
    patch = np.where(sunken[surface.triangles], piece[surface.triangles], -1).max(axis=1)
    vectors, areas = geometry.area_vectors(surface), geometry.triangle_areas(surface)
    sizes = np.bincount(patch + 1, areas)[1:]
    hollows = []
    for number in np.flatnonzero(sizes > 0.01 * areas.sum()):
        inside = patch == number
        lip = inside[surface.topology.edge_faces].sum(axis=1) == 1
        opening = vectors[inside].sum(axis=0)
        if not lip.any() or not opening.any():
            continue
        tail, head = surface.positions[surface.topology.edges[lip].T]
        mouth = np.average((tail + head) / 2, axis=0, weights=np.linalg.norm(head - tail, axis=1))
        corners = surface.positions[surface.triangles[inside]] - mouth
        if (corners[:, 0] * vectors[inside]).sum() < 0:
            axis = opening / np.linalg.norm(opening)
            hollows.append(
                Hollow(
                    depth=float(-(corners @ axis).min()),
                    closure=float(np.sqrt(max(sizes[number] / (opening @ axis) - 1, 0)) / 2),
                    axis=axis,
                    floor=mouth + np.average(corners.mean(axis=1), axis=0, weights=areas[inside]),
                )
            )
    return tuple(sorted(hollows, key=lambda hollow: -hollow.depth))
