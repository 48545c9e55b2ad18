"""Lay one surface over another, and measure how far apart they are."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from energy.surface.geometry import centred, vertex_areas, vertex_normals
from energy.surface.topology import Floats, Surface

_TURNS, _PROBES, _SHORTLIST = 2000, 150, 12


def laid_over(surface: Surface, target: Surface) -> Surface:
    """The surface moved rigidly to where it lies closest to the target.

    Many turns are tried on a few of its points, and the best are improved by least squares.
    """
    random, middle = np.random.default_rng(0), centred(target)
    tree, normals = KDTree(middle.positions), vertex_normals(middle)
    points = centred(surface).positions
    sample = random.permutation(points)[: 4 * _PROBES]

    def improved(turn: Floats) -> tuple[float, Floats]:
        probes, shift = sample @ turn, np.zeros(3)
        for _ in range(15):
            gaps, nearest = tree.query(probes)
            across = normals[nearest]
            heights = ((middle.positions[nearest] - probes) * across).sum(axis=1)
            # A turn about an axis of symmetry changes nothing, and is left out by the cut-off.
            design = np.hstack([np.cross(probes, across), across])
            move = np.linalg.lstsq(design, heights, rcond=0.02)[0]
            step = Rotation.from_rotvec(move[:3]).as_matrix().T
            turn, shift = turn @ step, shift @ step + move[3:]
            probes = sample @ turn + shift
        return float(gaps @ gaps), points @ turn + shift

    turns = Rotation.from_quat(random.normal(size=(_TURNS, 4))).as_matrix()
    misses = (tree.query(sample[:_PROBES] @ turns, eps=0.5)[0] ** 2).sum(axis=1)
    tried = map(improved, [np.eye(3), *turns[np.argsort(misses)[:_SHORTLIST]]])
    centre = target.positions[0] - middle.positions[0]
    return surface.moved(min(tried, key=lambda each: each[0])[1] + centre)


def distances(surface: Surface, target: Surface) -> Floats:
    """From each vertex to the target, positive outside it."""
    from trimesh.triangles import closest_point

    corners = target.positions[target.triangles]
    faces = KDTree(corners.mean(axis=1)).query(surface.positions, 4)[1]
    points = surface.positions.repeat(4, axis=0)
    gaps = (points - closest_point(corners[faces.ravel()], points)).reshape(-1, 4, 3)
    lengths = np.linalg.norm(gaps, axis=2)
    best = np.arange(len(gaps)), lengths.argmin(axis=1)
    outward = vertex_normals(target)[target.triangles[faces[best]]].sum(axis=1)
    return np.copysign(lengths[best], (gaps[best] * outward).sum(axis=1))


def rms_distance(one: Surface, other: Surface) -> float:
    """Over the area of both surfaces, so that what only one of them has counts too."""
    squares = [
        np.average(distances(a, b) ** 2, weights=vertex_areas(a))
        for a, b in ((one, other), (other, one))
    ]
    return float(np.sqrt(np.mean(squares)))
