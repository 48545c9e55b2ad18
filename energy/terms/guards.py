"""The terms that keep a mesh a surface. They are no part of the physical energy.

Folding: Jülicher's bending energy lets ridges and valleys at a vertex cancel, so a mesh can crumple
for free. An edge whose normals are more than 90° apart costs k·cos²θ.

Self-avoidance: each vertex is a ball, a little smaller than the edges around it. Two balls more
than three edges apart on the mesh, at a distance r below the sum d of their radii, cost
ε(d²/r² − 1)².

Both are exactly zero on a smooth surface that does not touch itself.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from energy.compiled.jit import formula
from energy.surface.geometry import dihedral_angles
from energy.surface.topology import Floats, Surface

FOLD_STIFFNESS = 200.0
CONTACT_STIFFNESS = 50.0


@formula
def contact_energy(distance_squared: Any, diameter: Any) -> Any:
    """The energy in κ of two balls that overlap."""
    overlap = diameter * diameter / distance_squared - 1.0
    return CONTACT_STIFFNESS * overlap * overlap


@formula
def contact_slope(distance_squared: Any, diameter: Any) -> Any:
    """The derivative of `contact_energy` by the squared distance."""
    ratio = diameter * diameter / distance_squared
    return -2.0 * CONTACT_STIFFNESS * (ratio - 1.0) * ratio / distance_squared


def folding_energy(surface: Surface) -> float:
    """The guard against folding in κ, in plain numpy."""
    return float(FOLD_STIFFNESS * np.sum(np.minimum(np.cos(dihedral_angles(surface)), 0) ** 2))


def avoidance_energy(surface: Surface, radii: Floats, hops: int) -> float:
    """Self-avoidance in κ between vertices more than `hops` edges apart, in plain numpy."""
    i, j = cKDTree(surface.positions).query_pairs(2 * radii.max(), output_type="ndarray").T
    if len(i) == 0:
        return 0.0
    near = sparse.eye_array(len(radii), dtype=bool, format="csr")
    for _ in range(hops):
        near = near + near @ surface.topology.adjacency
    squares = np.sum((surface.positions[i] - surface.positions[j]) ** 2, axis=1)
    diameters = radii[i] + radii[j]
    touching = (squares < diameters**2) & ~near[i, j]
    return float(np.sum(contact_energy(squares[touching], diameters[touching])))
