"""Fields on the surface, a value for each vertex, in physical units."""

from typing import NamedTuple

import numpy as np

from energy.cell import Cell
from energy.skeleton.laws import sheet_slopes, spring_slope
from energy.skeleton.strain import rest_metric, strains
from energy.surface import geometry
from energy.surface.topology import Floats, Surface


class FieldInfo(NamedTuple):
    """How to present a field; `signed` if zero is a meaningful middle."""

    label: str
    unit: str
    signed: bool


FIELDS: dict[str, FieldInfo] = {
    "mean_curvature": FieldInfo("Mean curvature (C₁ + C₂)/2", "µm⁻¹", True),
    "gaussian_curvature": FieldInfo("Gaussian curvature", "µm⁻²", True),
    "radius": FieldInfo("Distance from the centre", "µm", False),
    "spicule": FieldInfo("Spicule", "", False),
    "area_strain": FieldInfo("Area strain", "", True),
    "shear_strain": FieldInfo("Shear strain", "", False),
    "tension": FieldInfo("Skeleton tension", "µN/m", True),
    "shear_stress": FieldInfo("Skeleton shear stress", "µN/m", False),
    "skeleton_pressure": FieldInfo("Skeleton pressure Q", "Pa", True),
    "force": FieldInfo("Unbalanced force", "pN", False),
}


def curvature_fields(surface: Surface) -> dict[str, Floats]:
    """The mean curvature Mᵢ/2Aᵢ of the bending energy, and the angle defect over Aᵢ."""
    areas = geometry.vertex_areas(surface)
    return {
        "mean_curvature": geometry.vertex_curvatures(surface) / (2 * areas),
        "gaussian_curvature": geometry.angle_deficits(surface) / areas,
    }


def skeleton_fields(surface: Surface, cell: Cell, reference: Floats) -> dict[str, Floats]:
    """Strains, stresses and the pressure Q = C₁T₁ + C₂T₂ of a skeleton at rest at `reference`.

    A triangle's stress is T = Σₖ fₖ·eₖeₖᵀ/A over its edge vectors, where fₖ is the slope of its
    energy by an edge's length, over that length. `tension` is (T₁ + T₂)/2, and `shear_stress`
    |T₁ − T₂|/2. Q is the inward part of the same forces at a vertex, over its area.
    """
    topology, law = surface.topology, cell.law
    rest = rest_metric(surface.moved(reference))
    areas = geometry.triangle_areas(surface)
    dilation, shear = strains(surface, rest)
    by_area, by_shear = sheet_slopes(law, dilation, shear)
    lengths = geometry.edge_lengths(surface)[topology.face_edges]
    relaxed = rest.lengths[topology.face_edges]
    isotropic = by_area - by_shear * (shear + 1) / (dilation + 1)
    springs = spring_slope(law, lengths / relaxed - 1) / (3 * relaxed * lengths)
    pulls = isotropic[:, None] * geometry.opposite_cotangents(surface) / 2 + rest.areas[:, None] * (
        2 * rest.weights * (by_shear / (dilation + 1))[:, None] + springs
    )

    corners = surface.positions[surface.triangles]
    edges = np.roll(corners, -1, axis=1) - corners
    tension = (pulls * lengths**2).sum(axis=1) / (2 * areas)
    stress = np.einsum("fk,fki,fkj->fij", pulls / areas[:, None], edges, edges)
    shear_stress = np.sqrt(np.maximum((stress**2).sum(axis=(1, 2)) / 2 - tension**2, 0))
    along = pulls[..., None] * edges
    forces = along - np.roll(along, 1, axis=1)
    inward = -(forces * geometry.vertex_normals(surface)[surface.triangles]).sum(axis=2)
    pressure = np.bincount(surface.triangles.ravel(), inward.ravel())

    def averaged(values: Floats, weights: Floats) -> Floats:
        total = geometry.sum_at_vertices(surface.triangles, weights)
        return geometry.sum_at_vertices(surface.triangles, values * weights) / total

    return {
        "area_strain": averaged(dilation, rest.areas),
        "shear_strain": averaged(np.maximum(shear, 0), rest.areas),
        "tension": cell.pascal * averaged(tension, areas),
        "shear_stress": cell.pascal * averaged(shear_stress, areas),
        "skeleton_pressure": cell.pascal * pressure / geometry.vertex_areas(surface),
    }
