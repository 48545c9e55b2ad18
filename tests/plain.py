"""The energy written out in plain numpy, as the independent check of what the formulas give."""

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from energy.surface import geometry


def bending_energy(surface, c0=0.0):
    areas = geometry.vertex_areas(surface)
    return 0.5 * np.sum((geometry.vertex_curvatures(surface) - c0 * areas) ** 2 / areas)


def area_difference(surface, cell):
    return cell.distance * geometry.vertex_curvatures(surface).sum() / geometry.area(surface)


def area_difference_energy(surface, cell):
    excess = cell.distance * geometry.vertex_curvatures(surface).sum() - cell.da0 * cell.area
    return np.pi * cell.alpha / (2 * cell.area * cell.distance**2) * excess**2


def stretches(surface, reference):
    """(2, F) the principal stretches, from the two metric tensors of each triangle."""

    def metric(positions):
        corners = positions[surface.triangles]
        sides = corners[:, 1:] - corners[:, :1]
        return sides @ sides.transpose(0, 2, 1)

    squares = np.linalg.eigvals(np.linalg.solve(metric(reference), metric(surface.positions)))
    return np.sqrt(squares.real.T)


def strains(surface, reference):
    one, two = stretches(surface, reference)
    return one * two - 1, (one / two + two / one) / 2 - 1


def density(law, k, mu, one, two, edges):
    """w from the principal stretches, and the stretches of the edges along the last axis."""
    a, b, e = one * two - 1, (one / two + two / one) / 2 - 1, edges - 1
    hardening = k / 2 * (-2 * a**3 + 8 * a**4)
    if law == "paper":
        return k / 2 * a**2 + mu * b
    if law == "lim":
        return k / 2 * a**2 + hardening + mu * (b + 0.7 * a * b + 0.75 * b**2)
    if law == "skalak":
        i1, i2, c = one**2 + two**2 - 2, one**2 * two**2 - 1, (k / mu - 1) / 2
        return mu / 4 * (i1**2 + 2 * i1 - 2 * i2 + c * i2**2)
    if law == "springs":
        springs = np.mean(4 * mu * e**2 * (1 + 2 * e**2), axis=-1)
        return springs + (k - 2 * mu) / 2 * a**2 + hardening
    # Chains of unit rest length on a triangular net, with the shear modulus of Fedosov et al.
    x0 = 1 / 2.2
    kp = 1 / (4 * (1 - x0) ** 2) - 1 / 4 + x0
    modulus = 3**0.5 / 4 * (x0 / (2 * (1 - x0) ** 3) - 1 / (4 * (1 - x0) ** 2) + 1 / 4 + 3 * kp)

    def chain(length):
        x = x0 * length
        return (3 * x**2 - 2 * x**3) / (4 * (1 - x)) / x0 + kp / length

    chains = np.mean(chain(edges) - chain(1.0), axis=-1) * 2 * 3**0.5  # edges in a unit of area
    return mu / modulus * chains + (k - 2 * mu) / 2 * a**2


def skeleton_energy(surface, cell, reference):
    if cell.skeleton == "none":
        return 0.0
    rest = surface.moved(reference)
    ratios = geometry.edge_lengths(surface) / geometry.edge_lengths(rest)
    edges, moduli = ratios[surface.topology.face_edges], (cell.stretch, cell.shear)
    w = density(cell.skeleton, *moduli, *stretches(surface, reference), edges)
    return geometry.triangle_areas(rest) @ w


def folding_energy(surface):
    return 200 * np.sum(np.minimum(np.cos(geometry.dihedral_angles(surface)), 0) ** 2)


def avoidance_energy(surface, radii, rings):
    i, j = cKDTree(surface.positions).query_pairs(2 * radii.max(), output_type="ndarray").T
    near = sparse.eye_array(len(radii), dtype=bool, format="csr")
    for _ in range(rings):
        near = near + near @ surface.topology.adjacency
    squares = np.sum((surface.positions[i] - surface.positions[j]) ** 2, axis=1)
    overlaps = (radii[i] + radii[j]) ** 2 / squares - 1
    return 50 * np.sum(overlaps[(overlaps > 0) & ~near[i, j]] ** 2)
