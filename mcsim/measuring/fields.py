"""Fields on the surface, a value for each vertex, in physical units."""

from typing import Any, NamedTuple

import numpy as np

from energy.formulas.formula import Formula
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.surface import geometry
from energy.surface.topology import Floats, Surface
from energy.terms.sites import FaceSite
from energy.terms.term import Stored


class FieldInfo(NamedTuple):
    """How to present a field."""

    label: str
    unit: str


FIELDS: dict[str, FieldInfo] = {
    "mean_curvature": FieldInfo("Mean curvature (C₁ + C₂)/2", "µm⁻¹"),
    "gaussian_curvature": FieldInfo("Gaussian curvature", "µm⁻²"),
    "radius": FieldInfo("Distance from the centre", "µm"),
    "spicule": FieldInfo("Spicule", ""),
    "bud": FieldInfo("Bud", ""),
    "area_strain": FieldInfo("Area strain", ""),
    "shear_strain": FieldInfo("Shear strain", ""),
    "tension": FieldInfo("Skeleton tension", "µN/m"),
    "shear_stress": FieldInfo("Skeleton shear stress", "µN/m"),
    "skeleton_pressure": FieldInfo("Skeleton pressure Q", "Pa"),
    "force": FieldInfo("Unbalanced force", "pN"),
    "composition": FieldInfo("Fraction of inclusions", ""),
    "shear_modulus": FieldInfo("Shear modulus", "µN/m"),
    "stretch_modulus": FieldInfo("Stretch modulus", "µN/m"),
    "kappa": FieldInfo("Bending modulus", "J"),
    "c0": FieldInfo("Spontaneous curvature", "µm⁻¹"),
    "mesh_size": FieldInfo("Edge length of the adapted mesh", "µm"),
    "own_energy": FieldInfo("Energy of your own terms", "κ/µm²"),
}


def curvature_fields(surface: Surface) -> dict[str, Floats]:
    """The mean curvature Mᵢ/2Aᵢ of the bending energy, and the angle defect over Aᵢ."""
    areas = geometry.vertex_areas(surface)
    return {
        "mean_curvature": geometry.vertex_curvatures(surface) / (2 * areas),
        "gaussian_curvature": geometry.angle_deficits(surface) / areas,
    }


def term_fields(membrane: Membrane) -> dict[str, Floats]:
    """The skeleton's strains and stresses, and the energy of the user's terms, as far as known."""
    surface, hamiltonian = membrane.surface, Hamiltonian(membrane, touching=False)
    hamiltonian.sites(surface.positions)
    fields = _own_energy(hamiltonian)
    if not (membrane.fluid or membrane.reference_unknown):
        face = FaceSite(hamiltonian.cell, surface.topology, None, hamiltonian.rest)
        wanted = {"a": lambda: face.area_strain, "b": lambda: np.maximum(face.shear_strain, 0)}
        formula = Formula(face.given, wanted, (3, len(surface.triangles)))
        strains = formula.numbers(formula.energies, hamiltonian.given.face)
        for name, values in zip(("area_strain", "shear_strain"), strains, strict=True):
            fields[name] = _averaged(surface, values, hamiltonian.rest.areas)
    if skeleton := [term for term in hamiltonian.terms if term.name == "skeleton"]:
        formula = hamiltonian.formula("face", skeleton)
        slopes = formula.numbers(list(map(formula.slope, formula.given)), hamiltonian.given.face)
        fields |= _stresses(surface, hamiltonian.cell.pascal * slopes.T, hamiltonian.given.face)
    return fields


def _own_energy(hamiltonian: Hamiltonian) -> dict[str, Floats]:
    """Each edge and face shares its energy among its vertices."""
    topology, given = hamiltonian.topology, hamiltonian.given
    owners: Any = np.arange(topology.n_vertices)[:, None], topology.triangles, topology.edges
    own = [term for term in hamiltonian.cell.terms if term.site in given._fields]
    if not own or any(isinstance(term, Stored) for term in hamiltonian.cell.terms):
        return {}
    total = np.zeros(topology.n_vertices)
    for site, known, vertices in zip(given._fields, given, owners, strict=True):
        formula = hamiltonian.formula(site, own)
        shares = formula.numbers([formula.slope()], known)[0] / vertices.shape[1]
        total += geometry.sum_at_vertices(vertices, shares)
    return {"own_energy": total / given.vertex[:, 1]}


def _averaged(surface: Surface, values: Floats, weights: Floats) -> Floats:
    total = geometry.sum_at_vertices(surface.triangles, weights)
    return geometry.sum_at_vertices(surface.triangles, values * weights) / total


def _stresses(surface: Surface, slopes: Floats, faces: Floats) -> dict[str, Floats]:
    """The stresses and Q = C₁T₁ + C₂T₂, from each triangle's slopes by its area and its sides.

    A triangle's stress is T = Σₖ fₖ·eₖeₖᵀ/A over its edge vectors, where fₖ is the slope of its
    energy by an edge's length, over that length. `tension` is (T₁ + T₂)/2, and `shear_stress`
    |T₁ − T₂|/2. Q is the inward part of the same forces at a vertex, over its area.
    """
    areas, lengths = faces[:, 0], faces[:, 1:]
    pulls = slopes[:, :1] * geometry.opposite_cotangents(surface) / 2 + slopes[:, 1:] / lengths
    corners = surface.positions[surface.triangles]
    edges = np.roll(corners, -1, axis=1) - corners
    tension = (pulls * lengths**2).sum(axis=1) / (2 * areas)
    stress = np.einsum("fk,fki,fkj->fij", pulls / areas[:, None], edges, edges)
    shear_stress = np.sqrt(np.maximum((stress**2).sum(axis=(1, 2)) / 2 - tension**2, 0))
    along = pulls[..., None] * edges
    forces = along - np.roll(along, 1, axis=1)
    inward = -(forces * geometry.vertex_normals(surface)[surface.triangles]).sum(axis=2)
    pressure = np.bincount(surface.triangles.ravel(), inward.ravel())
    return {
        "tension": _averaged(surface, tension, areas),
        "shear_stress": _averaged(surface, shear_stress, areas),
        "skeleton_pressure": pressure / geometry.vertex_areas(surface),
    }
