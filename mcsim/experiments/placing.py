"""How a cell lies on the microscope's stage, and its sizes there."""

import numpy as np

from energy.surface.geometry import centred, edge_lengths, unit, vertex_areas
from energy.surface.topology import Floats, Surface

_DISTINCT = 0.95  # two moments in a smaller ratio have axes of their own


def moments_of(surface: Surface) -> tuple[Floats, Floats]:
    """The second moments of the area about its centre, ascending, and their axes as rows."""
    moments, axes = np.linalg.eigh(np.cov(surface.positions.T, aweights=vertex_areas(surface)))
    return moments, axes.T


def laid_flat(surface: Surface) -> Surface:
    """The surface about the origin, thinnest along z and longest along x. It turns no further."""
    (thin, middle, long), axes = moments_of(surface)
    if thin < _DISTINCT * middle:
        z = axes[0]
        x = axes[2] if middle < _DISTINCT * long else _across(z, (0, 1))
    else:
        x = axes[2] if middle < _DISTINCT * long else np.eye(3)[0]
        z = _across(x, (2, 1))
    return _turned(surface, x, z)


def levelled(surface: Surface) -> Surface:
    """A flat surface about the origin, with its thinnest direction turned onto z."""
    z = moments_of(surface)[1][0]
    return _turned(surface, _across(z, (0, 1)), z)


def _across(axis: Floats, choices: tuple[int, int]) -> Floats:
    """The first of two coordinate axes that is not too near this one, made normal to it."""
    chosen = np.eye(3)[next(k for k in choices if abs(axis[k]) < 0.8)]
    return unit(chosen - (chosen @ axis) * axis)


def _turned(surface: Surface, x: Floats, z: Floats) -> Surface:
    x, z = np.copysign(1, x[0]) * x, np.copysign(1, z[2]) * z
    return surface.moved(centred(surface).positions @ np.array([x, np.cross(z, x), z]).T)


def diameter_from_above(surface: Surface) -> float:
    """The greatest width in the plane of x and y."""
    angles = np.linspace(0, np.pi, 180, endpoint=False)
    return float(np.ptp(surface.positions[:, :2] @ [np.cos(angles), np.sin(angles)], axis=0).max())


def edges_leaving(surface: Surface, inside: np.ndarray) -> float:
    """The mean length of the edges that lead out of a set of vertices; 0 if there is none."""
    leaving = inside[surface.topology.edges].sum(axis=1) == 1
    return float(edge_lengths(surface)[leaving].mean()) if leaving.any() else 0.0
