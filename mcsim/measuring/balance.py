"""The pressure and tension that hold a shape, and the force that they leave unbalanced."""

from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.surface.geometry import vertex_areas, vertex_normals
from energy.surface.topology import Floats, Surface
from energy.terms.membrane import Membrane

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


def balance(surface: Surface, cell: Cell, reference: Floats | None) -> Balance:
    """Minimise Σ|∇ᵢΦ|²/Aᵢ over P and Σ. A skeleton needs its reference.

    With a skeleton, the forces of self-contact count. In a fluid only normal forces do: a vertex
    that slides along the surface moves nothing physical, and near vertices are no contact.
    """
    membrane = Membrane(cell, surface.topology, reference)
    fluid = cell.skeleton == "none"
    if fluid:
        membrane.radii = membrane.radii * 1e-6
    gradients = membrane.evaluate(surface.positions).gradients
    if fluid:
        normals = vertex_normals(surface)
        gradients = (gradients * normals).sum(axis=2, keepdims=True) * normals
    areas = vertex_areas(surface)[:, None]
    energy, by_area, by_volume = (gradients / np.sqrt(areas)).reshape(3, -1)
    tension, pressure = np.linalg.lstsq(np.column_stack([by_area, -by_volume]), -energy)[0]
    forces = -(gradients[0] + tension * gradients[1] - pressure * gradients[2])
    cosine = by_area @ by_volume / (np.linalg.norm(by_area) * np.linalg.norm(by_volume))
    distinct = cosine < np.cos(LEAST_ANGLE)
    return Balance(
        pressure=float(pressure) if distinct else None,
        tension=float(tension) if distinct else None,
        forces=forces,
        residual=float(np.sqrt((forces**2 / areas).sum() / areas.sum())),
    )
