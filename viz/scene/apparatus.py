"""The glass of an experiment, as solids to draw beside the cell. Lengths are µm."""

from typing import NamedTuple

import numpy as np

from energy.surface.geometry import unit
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats

_STEP = 0.25  # of a solid's width; short triangles keep their order when painted far to near


class Solid(NamedTuple):
    """Triangles that face outward, with a normal at each point."""

    points: Floats
    triangles: np.ndarray
    normals: Floats


class Apparatus(NamedTuple):
    """Solids in the laboratory's frame, and the elevation in degrees that shows them best."""

    solids: tuple[Solid, ...]
    elevation: float


def beads(ends: Floats, contact_diameter: float, depth: float) -> Apparatus:
    """Two beads along x. The cell's `ends` (2, 3) lie so deep inside them."""
    centres = ends + np.outer([-1, 1], [contact_diameter - depth, 0, 0])
    return Apparatus(tuple(_ball(centre, contact_diameter) for centre in centres), 55.0)


def handle(tip: Floats, radius: float) -> Apparatus:
    """A bead that touches the tip of a tube, which is pulled along x."""
    return Apparatus((_ball(tip + np.array([radius, 0, 0]), radius),), 15.0)


def plates(radius: float, floor: float, ceiling: float | None = None) -> Apparatus:
    """A round slide below the cell, and perhaps the far half of one above."""
    slab = np.array([[0, 0], [1, 0], [1, 0.05], [0, 0.05]]) * radius
    solids = _revolved(slab + np.array([0, floor - slab[-1, 1]]), 2 * np.pi)
    if ceiling is not None:
        solids += _revolved(slab + np.array([0, ceiling]), np.pi)
    return Apparatus(solids, 14.0 if ceiling is None else 6.0)


def pipette(radius: float, lip: float, length: float) -> Apparatus:
    """The far half of a pipette along z, with its mouth at the origin."""
    turn = np.linspace(np.pi, 2 * np.pi, 9)
    rounded = np.column_stack([radius + lip + lip * np.cos(turn), lip + lip * np.sin(turn)])
    wall = np.vstack([rounded, [[radius + 2 * lip, length], [radius, length]]])
    return Apparatus(_revolved(wall, np.pi), 22.0)


def _ball(centre: Floats, radius: float) -> Solid:
    ball = sphere_mesh(642)
    return Solid(centre + radius * ball.positions, ball.triangles, ball.positions)


def _revolved(outline: Floats, angle: float) -> tuple[Solid, ...]:
    """A convex outline (r, z), anticlockwise, turned about z from the x axis through an angle."""
    turns, width = np.linspace(0, angle, 49), np.ptp(outline[:, 0])

    def swept(section: Floats, at: Floats) -> Floats:
        r, z = section.T[:, :, None]
        return np.stack(np.broadcast_arrays(r * np.cos(at), r * np.sin(at), z), axis=-1)

    solids = []
    for tail, head in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        line = np.linspace(
            tail, head, 2 + int(min(np.linalg.norm(head - tail) / width / _STEP, 40))
        )
        normal = np.tile(unit((head - tail)[::-1] * [1, -1]), (len(line), 1))
        grid = np.arange(len(line) * len(turns)).reshape(len(line), -1)
        a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
        triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
        points, normals = (swept(part, turns).reshape(-1, 3) for part in (line, normal))
        solids.append(Solid(points, triangles, normals))
    fan = np.array([[0, k, k + 1] for k in range(1, len(outline) - 1)])
    for end, sense in ((0.0, 1), (angle, -1)) if angle < 2 * np.pi else ():
        facing = np.tile(sense * np.array([np.sin(end), -np.cos(end), 0]), (len(outline), 1))
        solids.append(Solid(swept(outline, np.array([end]))[:, 0], fan[:, ::sense], facing))
    return tuple(solids)
