"""The spicule census. docs/measurements.md gives the definitions and their limits."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from energy.errors import InputError
from energy.surface import geometry
from energy.surface.topology import Floats, Surface, Topology
from mcsim.measuring.spicules.meridians import LEAST_HEIGHT, Meridians, base_arcs, trace
from mcsim.measuring.spicules.peaks import PROMINENCE, find_caps

LEAST_ASPECT = 0.15  # height above the body over base width; a red cell's spicules have 0.5
MOST_ASYMMETRY = 1 / 3  # over the height; theirs is below 0.1
PROFILE_POINTS = 65


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredSpicule:
    """One spicule, in the units of the surface.

    Attributes:
        tip: Where the axis leaves the surface.
        axis: The unit vector from the centre of the base to the tip.
        height: Of the tip above the plane of the base circle L.
        base_width: The diameter of L.
        r: The azimuthally averaged profile from the tip to L: distance from the axis.
        z: The same profile's height above the plane of L.
        asymmetry: The RMS distance of the meridians from that profile.
    """

    tip: Floats
    axis: Floats
    height: float
    base_width: float
    r: Floats
    z: Floats
    asymmetry: float

    @property
    def base(self) -> Floats:
        """The centre of the base circle."""
        return self.tip - self.height * self.axis


@dataclass(frozen=True, eq=False, kw_only=True)
class Census:
    """The spicules of a surface and the body that carries them, in the units of the surface.

    Attributes:
        spicules: Tallest first.
        centre: The body's centre of area.
        body_radius: R₀, the body's mean distance from that centre.
        body_points: (M, 3) points of the body: the vertices between spicules, and base circles.
        body_weights: (M,) the area that each stands for; a base circle stands for its disc.
        nearest: (N,) the index of the spicule whose base is nearest each vertex; −1 with none.
        clearance: (N,) the distance along the surface from that base, negative within it.
    """

    spicules: tuple[MeasuredSpicule, ...]
    centre: Floats
    body_radius: float
    body_points: Floats
    body_weights: Floats
    nearest: np.ndarray
    clearance: Floats

    @property
    def n_spicules(self) -> int:
        return len(self.spicules)

    @property
    def asphericity(self) -> float:
        """The RMS departure of the body from the sphere of radius R₀, over R₀."""
        radii = np.linalg.norm(self.body_points - self.centre, axis=1) / self.body_radius
        return float(np.sqrt(np.average((radii - 1) ** 2, weights=self.body_weights)))

    @property
    def labels(self) -> np.ndarray:
        """(N,) 0 on the body, and k + 1 on `spicules[k]`."""
        return np.where(self.clearance <= 0, self.nearest + 1, 0).astype(np.int32)


def census(surface: Surface, prominence: float = PROMINENCE) -> Census:
    """Find and measure the spicules of any closed surface whose normals point outward.

    A spicule's peak of curvature stands out by at least `prominence` over the cell's radius.
    """
    return _census(surface.topology, surface.positions.tobytes(), prominence)


@lru_cache(maxsize=8)  # a run asks for its choice of shape, its warnings and its summary
def _census(topology: Topology, positions: bytes, prominence: float) -> Census:
    surface = Surface(np.frombuffer(positions).reshape(-1, 3).copy(), topology)
    require_measurable(surface)
    scale = float(np.sqrt(geometry.area(surface) / (4 * np.pi)))
    origin = surface.positions.mean(axis=0)
    unit = surface.moved((surface.positions - origin) / scale)
    areas, edge = geometry.vertex_areas(unit), float(geometry.edge_lengths(unit).mean())
    # The base circles depend a little on the body's radius, which they in turn define.
    radius = geometry.reduced_volume(unit) ** (1 / 3)
    meridians, faces = _aim(unit, find_caps(unit, prominence), radius, edge)
    for _ in range(2):
        arcs = base_arcs(meridians, radius, edge)
        bumps = _spicules(meridians, np.nan_to_num(arcs), np.zeros(3), 1.0)
        tallest = sorted(range(len(bumps)), key=lambda k: -bumps[k].height)
        kept = np.array([k for k in tallest if _stands_out(bumps[k], radius)], int)
        meridians, faces, arcs = meridians.chosen(kept), faces[kept], arcs[kept]
        nearest, clearance = _territories(unit, faces, meridians.tips, arcs)
        discs = np.pi * meridians.at(arcs[:, None])[0].mean(axis=(1, 2)) ** 2
        rings = meridians.ring(arcs)
        points = np.vstack([unit.positions[clearance > 0], *rings])
        weights = np.append(areas[clearance > 0], np.repeat(discs / rings.shape[1], rings.shape[1]))
        centre = np.average(points, axis=0, weights=weights)
        radius = float(np.average(np.linalg.norm(points - centre, axis=1), weights=weights))
    return Census(
        spicules=_spicules(meridians, arcs, origin, scale),
        centre=origin + scale * centre,
        body_radius=scale * radius,
        body_points=origin + scale * points,
        body_weights=scale**2 * weights,
        nearest=nearest,
        clearance=scale * clearance,
    )


def require_measurable(surface: Surface) -> None:
    """Refuse a surface whose curvature is undefined, or would have the wrong sign."""
    areas = geometry.triangle_areas(surface)
    if areas.min() <= 1e-12 * areas.mean():
        raise InputError(
            f"Triangle {areas.argmin()} has no area, so the curvature there is undefined; "
            "collapse it, or remesh the surface."
        )
    if geometry.reduced_volume(surface) <= 1e-9:
        raise InputError(
            "The surface encloses no volume; wind its triangles anticlockwise as seen from outside."
        )


def _aim(
    unit: Surface, caps: list[np.ndarray], radius: float, edge: float
) -> tuple[Meridians, np.ndarray]:
    """Each cap's meridians, about an axis from its base to its tip, and the tip's face."""
    areas = geometry.vertex_areas(unit)
    vectors = geometry.area_vectors(unit)
    normals = np.column_stack([geometry.sum_at_vertices(unit.triangles, v) for v in vectors.T])
    faces_at = sparse.csr_array(
        (np.ones(unit.triangles.size, bool), (unit.triangles.ravel(), np.arange(vectors.size) // 3))
    )
    around = [np.unique(faces_at[cap].indices) for cap in caps]
    axes = np.reshape([normals[cap].sum(axis=0) for cap in caps], (-1, 3))
    faces, tips = np.zeros(len(caps), int), np.zeros((len(caps), 3))
    for _ in range(3):
        axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        for k, (cap, axis) in enumerate(zip(caps, axes, strict=True)):
            # The centre of the top of the cap is steadier than its highest vertex.
            heights = unit.positions[cap] @ axis
            weights = areas[cap] * np.maximum(heights - heights.max() + LEAST_HEIGHT, 0)
            top = np.average(unit.positions[cap], axis=0, weights=weights)
            faces[k], tips[k] = _pierce(unit, around[k], top, axis)
        meridians = trace(unit, faces, tips.copy(), axes)
        arcs = base_arcs(meridians, radius, edge)
        rise = tips - meridians.ring(np.nan_to_num(arcs)).mean(axis=1)
        axes = np.where(((rise * axes).sum(axis=1) > LEAST_HEIGHT / 2)[:, None], rise, axes)
    return meridians, faces


def _pierce(unit: Surface, faces: np.ndarray, point: Floats, axis: Floats) -> tuple[int, Floats]:
    """Where a line leaves through a face near the point, or comes closest: strictly inside it."""
    corners = unit.positions[unit.triangles[faces]] - point
    crossing = np.array([[0, -axis[2], axis[1]], [axis[2], 0, -axis[0]], [-axis[1], axis[0], 0]])
    turned = corners @ crossing  # each × the axis
    shares = np.einsum("fkx,fkx->fk", corners[:, [1, 2, 0]], turned[:, [2, 0, 1]])
    facing = shares.sum(axis=1)
    shares = np.clip(shares / np.maximum(facing, 1e-100)[:, None], 1e-6, 1)
    offsets = np.einsum("fk,fkx->fx", shares / shares.sum(axis=1, keepdims=True), corners)
    # Beneath a bud, the line also leaves through the body.
    miss = np.linalg.norm(offsets @ crossing, axis=1) + 0.05 * np.abs(offsets @ axis)
    best = np.argmin(np.where(facing > 0, miss, np.inf))
    return int(faces[best]), point + offsets[best]


def _territories(
    unit: Surface, faces: np.ndarray, tips: Floats, arcs: Floats
) -> tuple[np.ndarray, Floats]:
    """Each vertex's nearest base, and the distance along the surface from it."""
    size, count = unit.topology.n_vertices, len(tips)
    if count == 0:
        return np.full(size, -1), np.full(size, np.inf)
    # Paths may also cut across pairs of triangles, which brings them within about 3% of geodesics.
    starts = np.column_stack([np.repeat(size + np.arange(count), 3), unit.triangles[faces].ravel()])
    pairs = np.vstack([unit.topology.edges, unit.topology.wings])
    pairs = np.sort(pairs.min(axis=1).astype(np.int64) * size + pairs.max(axis=1))
    pairs = np.column_stack(np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size))
    tail, head = np.vstack([starts, pairs, pairs[:, ::-1]]).astype(np.int32).T
    points = np.vstack([unit.positions, tips])
    lengths = np.linalg.norm(points[tail] - points[head], axis=1)
    lengths[: 3 * count] += np.repeat(arcs.max() - arcs, 3)
    graph = sparse.csr_array((lengths, (tail, head)), (size + count, size + count))
    distance, _, source = dijkstra(
        graph, indices=size + np.arange(count), min_only=True, return_predecessors=True
    )
    return source[:size] - size, distance[:size] - arcs.max()


def _stands_out(bump: MeasuredSpicule, body_radius: float) -> bool:
    """Whether a bump on the unit surface is a spicule, not a wrinkle or a swelling of the body."""
    above_body = bump.height - bump.base_width**2 / (8 * body_radius)
    return (
        above_body >= max(LEAST_HEIGHT, LEAST_ASPECT * bump.base_width)
        and bump.asymmetry <= MOST_ASYMMETRY * bump.height
    )


def _spicules(
    meridians: Meridians, arcs: Floats, origin: Floats, scale: float
) -> tuple[MeasuredSpicule, ...]:
    r, depth = meridians.at(arcs[:, None] * np.linspace(0, 1, PROFILE_POINTS))
    tips = origin + scale * meridians.tips
    return tuple(map(_spicule, tips, meridians.axes, scale * r, scale * depth))


def _spicule(tip: Floats, axis: Floats, r: Floats, depth: Floats) -> MeasuredSpicule:
    """A spicule from its meridians, each sampled evenly from the tip to the base."""
    mean_r, mean_depth = r.mean(axis=0), depth.mean(axis=0)
    slope = np.arctan2(np.gradient(mean_depth), np.gradient(mean_r))
    offsets = (r - mean_r) * np.sin(slope) - (depth - mean_depth) * np.cos(slope)
    return MeasuredSpicule(
        tip=tip,
        axis=axis,
        height=float(mean_depth[-1]),
        base_width=float(2 * abs(mean_r[-1])),
        r=mean_r,
        z=mean_depth[-1] - mean_depth,
        asymmetry=float(np.sqrt(np.mean(offsets**2))),
    )
