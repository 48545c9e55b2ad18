"""The part of a surface's curvature that changes from one vertex to the next."""

from typing import NamedTuple

import numpy as np

from energy.surface import geometry
from energy.surface.topology import Surface

ROUGH = 0.2  # their angle: three times that at room temperature
RIPPLED = 0.3  # their share
_FINE = 0.15  # the longer edges over R; on a coarser mesh, spicules themselves look like ripples


class Ripples(NamedTuple):
    """Both numbers are 0 on a mesh that is too coarse to tell ripples from the shape.

    Attributes:
        angle: The mean fold at an edge that they cause, in radians. The minima of runs have under
            0.05, snapshots at room temperature 0.06, and the steps of voxels 0.3.
        share: Their share of ∫(C₁ + C₂)² dA.
    """

    angle: float
    share: float


def ripples(surface: Surface) -> Ripples:
    areas, lengths = geometry.vertex_areas(surface), geometry.edge_lengths(surface)
    if np.percentile(lengths, 95) > _FINE * np.sqrt(areas.sum() / (4 * np.pi)):
        return Ripples(0.0, 0.0)
    integrals, ring = geometry.vertex_curvatures(surface), surface.topology.adjacency
    mean = (ring @ integrals + integrals) / (ring @ areas + areas)
    return Ripples(
        float(2 * np.abs(integrals - mean * areas).sum() / lengths.sum()),
        float(1 - (mean**2 * areas).sum() / (integrals**2 / areas).sum()),
    )
