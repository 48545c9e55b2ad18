"""Where spicules may be: the prominent, compact peaks of the smoothed mean curvature.

Curvature needs no centre, so this works alike on round bodies, rims, cups and handles. Surfaces
here have the area of the unit sphere.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from energy.surface.geometry import area, laplacian, vertex_areas, vertex_curvatures, with_area
from energy.surface.topology import Floats, Surface

SMOOTHING = 0.06  # the kernel's standard deviation: half the radius of a red cell's spicule
PROMINENCE = 3.0  # of C₁ + C₂; a sphere has 2, and the tip of a spicule 15 to 25
ABOVE_NOISE = 5  # standard deviations: the range of the fifty or so ripples around a rim
RELATIVE_PROMINENCE = 1 / 3  # of the peak; thermal ripples on a spicule's top are less
BLUNTEST = 1 / 3  # of the median peak's curvature; less is a bald dome amid clumped spicules
WIDEST_CROWN = 0.8  # a crown that reaches farther from its peak is a ridge, such as a disc's rim


def smoothed_curvature(surface: Surface, length: float = SMOOTHING) -> Floats:
    """C₁ + C₂ at each vertex, after two implicit steps of diffusion along the surface."""
    areas, stiffness = vertex_areas(surface), laplacian(surface, least_weight=0.0)
    matrix = sparse.diags_array(areas, format="csr") + length**2 / 4 * stiffness
    scale = matrix.diagonal() ** -0.5
    matrix.data *= scale.repeat(np.diff(matrix.indptr)) * scale[matrix.indices]
    integrals = vertex_curvatures(surface)
    for _ in range(2):
        curvature = scale * cg(matrix, scale * integrals, rtol=1e-5, maxiter=2000)[0]
        integrals = curvature * areas
    return np.asarray(curvature)


def least_prominence(surface: Surface, noise: float, shift: float = 0.0) -> float:
    """The prominence that tells a spicule from noise, on a surface of any size.

    `noise` is the smoothed curvature's standard deviation, and `shift` of those are added.
    """
    noise *= float(np.sqrt(area(surface) / (4 * np.pi)))
    return max(PROMINENCE, ABOVE_NOISE * noise) + shift * noise


def find_caps(surface: Surface, prominence: float = PROMINENCE) -> list[np.ndarray]:
    """The vertices around each peak at which the curvature is at least half the peak's."""
    curvature = smoothed_curvature(surface)
    owner = _basins(surface.topology.edges, curvature, prominence)
    summit = curvature[owner]
    crown = _joined_to_peak(surface, owner, curvature > summit - prominence)
    reach = np.linalg.norm(surface.positions - surface.positions[owner], axis=1)
    ridge = np.isin(owner, owner[crown & (reach > WIDEST_CROWN)])
    peaks = np.unique(owner[~ridge & (summit > prominence)])
    if not len(peaks):
        return []
    peaks = peaks[curvature[peaks] > BLUNTEST * np.median(curvature[peaks])]
    cap = _joined_to_peak(surface, owner, curvature > summit / 2) & np.isin(owner, peaks)
    members = np.flatnonzero(cap)
    members = members[np.argsort(owner[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(owner[members])) + 1)


def count_peaks(surface: Surface) -> int:
    """Nearly the number of spicules on a surface of any size, far sooner than a census."""
    return len(find_caps(with_area(surface, 4 * np.pi)))


def pieces(surface: Surface, kept: np.ndarray) -> np.ndarray:
    """A number for each vertex, shared by those that the kept edges join."""
    size = surface.topology.n_vertices
    links = (np.ones(kept.sum(), bool), surface.topology.edges[kept].T)
    return np.asarray(connected_components(sparse.csr_array(links, (size, size)), False)[1])


def _basins(edges: np.ndarray, values: Floats, prominence: float) -> np.ndarray:
    """For each vertex, the prominent peak on whose slopes it lies."""
    order = np.argsort(values, kind="stable")
    rank = np.argsort(order)
    best = rank.copy()
    np.maximum.at(best, edges.ravel(), rank[edges[:, ::-1].ravel()])
    owner = _roots(order[best])

    sides = np.sort(owner[edges], axis=1)
    between = np.flatnonzero(sides[:, 0] != sides[:, 1])
    passes = values[edges[between]].min(axis=1)
    descending = np.argsort(-passes, kind="stable")
    sides, passes = sides[between][descending], passes[descending]
    highest = np.sort(np.unique(sides[:, 0] * len(values) + sides[:, 1], return_index=True)[1])

    # `group` joins all peaks that the falling level connects; `absorbed` only the lesser bumps.
    group, absorbed = np.arange(len(values)), np.arange(len(values))
    for (one, other), level in zip(sides[highest], passes[highest], strict=True):
        if rank[_find(group, one)] > rank[_find(group, other)]:
            one, other = other, one
        low, high = _find(group, one), _find(group, other)
        if low != high:
            group[low] = high
            if values[low] - level < max(prominence, RELATIVE_PROMINENCE * values[low]):
                absorbed[low] = other
    return _roots(absorbed)[owner]


def _find(parents: np.ndarray, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


def _roots(parents: np.ndarray) -> np.ndarray:
    while not np.array_equal(further := parents[parents], parents):
        parents = further
    return parents


def _joined_to_peak(surface: Surface, owner: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Which vertices a path of allowed vertices within their basin joins to its peak."""
    tail, head = surface.topology.edges.T
    kept = allowed[tail] & allowed[head] & (owner[tail] == owner[head])
    piece = pieces(surface, kept)
    return piece == piece[owner]
