"""From a file's faces to a closed surface: mend what has one remedy, refuse the rest by place."""

import re

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from energy.errors import InputError
from energy.surface.geometry import area, edge_lengths, triangle_areas, volume
from energy.surface.topology import Floats, Surface, Topology
from runs.meshes.polygons import Polygons, check_size, triangulate

WELD_TOLERANCE = 1e-3  # of the median edge: wider than rounding, narrower than any real gap
LARGEST_COORDINATE = 1e30  # its eighth power is still a double


def mend(mesh: Polygons) -> tuple[Surface, Floats | None]:
    """The outward-wound surface and its reference. Each change is added to `mesh.notes`."""
    if not len(mesh.points) or not len(mesh.sizes):
        lacking = "faces" if len(mesh.points) else "vertices"
        raise InputError(f"The file has no {lacking}; export the cell as a triangulated surface.")
    check_size(len(mesh.points), len(mesh.sizes))
    _check_finite(mesh, mesh.points, "A coordinate")
    triangles = triangulate(mesh)
    rows, turned = np.arange(len(mesh.points)), np.zeros(len(triangles), bool)
    topology = _if_sound(triangles, len(rows))
    if topology is None:
        triangles = _without_redundant(mesh, _welded(mesh, triangles))
        turned = _against_the_first(mesh, triangles)
        triangles = np.where(turned[:, None], triangles[:, [0, 2, 1]], triangles)
        rows, topology = _renumbered(mesh, triangles)
    surface = _unwrapped(mesh, Surface(mesh.points[rows], topology))
    _check_areas(mesh, rows, surface, "The mesh")
    if abs(volume(surface)) < 1e-9 * area(surface) ** 1.5:
        raise InputError("The mesh is flat and encloses no volume; export the whole cell.")
    if volume(surface) < 0:
        surface = Surface.from_triangles(surface.positions, surface.triangles[:, [0, 2, 1]])
        turned = ~turned
    if turned.all():
        mesh.notes.append("All normals pointed inward; they were turned outward.")
    elif turned.any():
        mesh.notes.append(f"Triangles wound inward, now outward: {turned.sum()} of {len(turned)}.")
    if mesh.reference is None:
        return surface, None
    _check_finite(mesh, mesh.reference, "The point array 'reference'")
    _check_areas(mesh, rows, surface.moved(mesh.reference[rows]), "The point array 'reference'")
    return surface, mesh.reference[rows]


def _if_sound(triangles: np.ndarray, vertices: int) -> Topology | None:
    try:
        return Topology(triangles) if triangles.max() + 1 == vertices else None
    except InputError:
        return None


def _check_finite(mesh: Polygons, points: Floats, what: str) -> None:
    sound = (np.abs(points) < LARGEST_COORDINATE).all(axis=1)
    if not sound.all():
        raise InputError(
            f"{what} is not finite, or beyond {LARGEST_COORDINATE:g}, at "
            f"{mesh.place(int(np.argmin(sound)))}; export the mesh again."
        )


def _check_areas(mesh: Polygons, rows: np.ndarray, surface: Surface, what: str) -> None:
    longest = edge_lengths(surface)[surface.topology.face_edges].max(axis=1)
    flat = triangle_areas(surface) <= 1e-12 * longest**2
    if flat.any():
        a, b, _ = rows[surface.triangles[np.argmax(flat)]]
        raise InputError(
            f"{what} has a zero-area triangle at {mesh.place(a)} and {mesh.place(b)} "
            f"({flat.sum()} in all); collapse or remesh such triangles."
        )


def _half_edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each half-edge's tail, its head, and a key that is the same for all on one edge."""
    tails, heads = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    return tails, heads, (np.minimum(tails, heads) << 32) + np.maximum(tails, heads)


def _sharing(keys: np.ndarray) -> np.ndarray:
    """For each half-edge, the number of triangles on its edge."""
    _, edge, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[edge]


def _groups(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """A label for each of `size` things, the same for all that a chain of pairs joins."""
    links = sparse.csr_array((np.ones(len(first), bool), (first, second)), (size, size))
    return connected_components(links, directed=False)[1]


def first_alike(rows: np.ndarray) -> np.ndarray:
    """For each row, the first row that equals it."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])[: len(rows)]
    first = np.empty(len(rows), np.int64)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def _welded(mesh: Polygons, triangles: np.ndarray) -> np.ndarray:
    """Close seams by merging equal, then nearly equal, vertices. Sheets that touch stay apart."""
    used = len(np.unique(triangles))
    for exactly in (True, False):
        tails, heads, keys = _half_edges(triangles)
        free = _sharing(keys) == 1
        rim = np.union1d(tails[free], heads[free])
        if len(rim) < 2:
            break
        points, target = mesh.points[rim], np.arange(len(mesh.points))
        if exactly:
            target[rim] = rim[first_alike(points)]
        else:
            lengths = np.linalg.norm(mesh.points[tails] - mesh.points[heads], axis=1)
            reach = WELD_TOLERANCE * float(np.median(lengths))
            target[rim] = rim[_first_nearby(points, reach)]
        if mesh.reference is not None:
            gaps = np.abs(mesh.reference[target] - mesh.reference).max(axis=1)
            if gaps.max() > 1e-5 * np.ptp(mesh.reference, axis=0).max():
                raise InputError(
                    f"The copies of {mesh.place(int(np.argmax(gaps)))} differ in the point array "
                    "'reference'; merge them or remove the array."
                )
        triangles = target[triangles]
    if merged := used - len(np.unique(triangles)):
        mesh.notes.append(f"Duplicate vertices merged: {merged}.")
    if unused := len(mesh.points) - used:
        mesh.notes.append(f"Unused vertices dropped: {unused}.")
    return triangles


def _first_nearby(points: Floats, reach: float) -> np.ndarray:
    _, near = KDTree(points).query(points, k=8, distance_upper_bound=reach)
    found = near < len(points)
    return first_alike(_groups(np.nonzero(found)[0], near[found], len(points))[:, None])


def _without_redundant(mesh: Polygons, triangles: np.ndarray) -> np.ndarray:
    collapsed = (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)
    repeated = ~collapsed & (first_alike(np.sort(triangles, axis=1)) != np.arange(len(triangles)))
    for dropped, what in ((collapsed, "that use one vertex twice"), (repeated, "listed twice")):
        if dropped.any():
            mesh.notes.append(f"Triangles {what}, dropped: {dropped.sum()}.")
    if collapsed.all():
        raise InputError("Every face uses one vertex twice; export the mesh again.")
    return triangles[~collapsed & ~repeated]


def _against_the_first(mesh: Polygons, triangles: np.ndarray) -> np.ndarray:
    """Which triangles are wound against the first, once the mesh is known to be one closed body."""
    tails, heads, keys = _half_edges(triangles)
    sharing = _sharing(keys)
    for wrong, fault, remedy in (
        (sharing > 2, "is non-manifold: more than two triangles share", "remove the extra ones"),
        (
            sharing == 1,
            "is open: a hole borders",
            "close the hole, or check that the file is whole",
        ),
    ):
        if wrong.any():
            at = np.argmax(wrong)
            raise InputError(
                f"The mesh {fault} the edge from {mesh.place(tails[at])} to "
                f"{mesh.place(heads[at])} ({len(np.unique(keys[wrong]))} in all); {remedy}."
            )
    one, other = np.argsort(keys, kind="stable").reshape(-1, 2).T
    count = len(triangles)
    body = _groups(one // 3, other // 3, count)
    if body.max() > 0:
        sizes = np.bincount(body)
        raise InputError(
            f"The mesh has {len(sizes)} separate bodies; the smallest, of {sizes.min()} triangles, "
            f"is at {mesh.place(triangles[np.argmin(sizes[body]), 0])}. Keep one of them."
        )
    # Node f is triangle f as it stands, and node F + f the same triangle turned over.
    neighbour = other // 3 + count * (tails[one] == tails[other])
    side = _groups(
        np.concatenate([one // 3, one // 3 + count]),
        np.concatenate([neighbour, (neighbour + count) % (2 * count)]),
        2 * count,
    )
    if side[0] == side[count]:
        raise InputError(
            "The mesh is one-sided, like a Klein bottle, and has no inside; remesh it."
        )
    return side[:count] != side[0]


def _renumbered(mesh: Polygons, triangles: np.ndarray) -> tuple[np.ndarray, Topology]:
    """The points in use and their connectivity; what is still wrong is told in the file's terms."""
    rows, compact = np.unique(triangles, return_inverse=True)
    try:
        return rows, Topology(compact.reshape(-1, 3))
    except InputError as error:
        message = re.sub(r"vertex (\d+)", lambda at: mesh.place(rows[int(at[1])]), str(error))
        raise InputError(message) from None


def _unwrapped(mesh: Polygons, surface: Surface) -> Surface:
    """The surface in one piece, if the walls of a periodic box cut it."""
    box, positions = mesh.box, surface.positions
    if box is None or not (np.isfinite(box) & (box > 0)).all():
        return surface
    tail, head = surface.topology.edges.T
    spans = (positions[head] - positions[tail]) / box
    jumps = np.rint(spans)
    if np.abs(jumps).max() != 1 or np.abs(spans - jumps).max() > 0.25:
        return surface
    _, parent = breadth_first_order(surface.topology.adjacency, 0)
    parent[0] = 0
    images = np.rint((positions[parent] - positions) / box)
    while parent.any():
        images, parent = images + images[parent], parent[parent]
    if (images[tail] - images[head] != jumps).any():
        raise InputError(
            "The membrane runs through its periodic box and encloses no volume; give a vesicle."
        )
    mesh.notes.append("The mesh crossed the walls of its periodic box; it was put in one piece.")
    return surface.moved(positions + images * box)
