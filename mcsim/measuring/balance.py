"""The pressure and tension that hold a shape, and the force that they leave unbalanced."""

from dataclasses import dataclass

import numpy as np

from energy.hamiltonian.balance import residual_force
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.surface.geometry import unit, vertex_normals
from energy.surface.topology import Floats

# The least angle, in radians, between the gradients of area and volume. On a sphere they are
# parallel, and only P − 2Σ/R has a value.
LEAST_ANGLE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Balance:
    """The multipliers of Φ = F + ΣA − PV that leave the least force. None on a sphere.

    Attributes:
        pressure: P, inside less outside, κ/µm³.
        tension: Σ, κ/µm².
        forces: (N, 3) −∇Φ, κ/µm.
        residual: The RMS force per area that is left, κ/µm³.
    """

    pressure: float | None
    tension: float | None
    forces: Floats
    residual: float


def balance(membrane: Membrane) -> Balance:
    """That of a membrane whose terms are all known.

    With a skeleton, the forces of self-contact count. In a fluid only normal forces do: a vertex
    that slides along the surface moves nothing physical, and near vertices are no contact.
    """
    state = Hamiltonian(membrane, touching=not membrane.fluid).evaluate(membrane.surface.positions)
    gradients, areas = state.gradients, state.vertices[:, 1]
    if membrane.fluid:
        normals = vertex_normals(membrane.surface)
        gradients = (gradients * normals).sum(axis=2, keepdims=True) * normals
    # Else the tiniest triangles would decide the fit, though their forces do next to no work.
    weighed = gradients * (areas / areas.max())[:, None] if membrane.adapted else gradients
    residual, (tension, suction) = residual_force(weighed, areas)
    by_area, by_volume = unit((weighed[1:] / np.sqrt(areas)[:, None]).reshape(2, -1))
    distinct = by_area @ by_volume < np.cos(LEAST_ANGLE)
    return Balance(
        pressure=-float(suction) if distinct else None,
        tension=float(tension) if distinct else None,
        forces=-(gradients[0] + tension * gradients[1] + suction * gradients[2]),
        residual=residual,
    )
