"""The fields of a membrane that is not uniform, and how its spicules lie to them."""

import numpy as np
from scipy.spatial import KDTree

from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.patterns.defects import defect_weights
from energy.surface.geometry import centred, vertex_areas
from energy.surface.topology import Floats, Surface
from mcsim.measuring.census import Census

MATERIAL_FIELDS = "composition", "shear_modulus", "stretch_modulus", "kappa", "c0"
MATERIAL_KEYS = (
    *("tip_enrichment", "neck_enrichment", "least_composition", "most_composition"),
    *("spicules_on_defects", "spicules_on_defects_by_chance"),
)

_PART = 0.25  # of a spicule's height: its top part is the tip, and its lowest the neck


def material_fields(membrane: Membrane) -> dict[str, Floats]:
    """Those of `MATERIAL_FIELDS` that the cell has and that are known, in the units of `Cell`."""
    cell = membrane.cell
    if cell is None or not (cell.inclusions or cell.defects or cell.pattern):
        return {}
    bare = Membrane(membrane.surface, cell, membrane.reference, sizes=membrane.sizes)
    hamiltonian, fields = Hamiltonian(bare, touching=False), {}
    local, ones = hamiltonian.local, np.ones(len(membrane.surface.positions))
    if hamiltonian.species and not lacks_reference(membrane):
        vertices = hamiltonian.sites(membrane.surface.positions)["vertex"]
        fields["composition"] = hamiltonian.species.composition(vertices)
    if (cell.defects or cell.pattern) and not membrane.reference_unknown:
        fields["shear_modulus"] = cell.shear_modulus * local.shear * ones
        if local.stretch is not local.shear:
            fields["stretch_modulus"] = cell.stretch * cell.pascal * local.stretch * ones
        if np.ndim(local.kappa):
            fields["kappa"] = cell.kappa * local.kappa
        if np.ndim(local.c0):
            fields["c0"] = cell.c0 + local.c0
    return fields


def lacks_reference(membrane: Membrane) -> bool:
    """Whether the bilayer's energy depends on a stress-free shape that is not known."""
    cell = membrane.cell
    if cell is None or not membrane.reference_unknown:
        return False
    in_bilayer = cell.pattern and {"kappa", "c0"} & cell.pattern.values.keys()
    strained = cell.inclusions and cell.inclusion_coupling
    return bool(in_bilayer or strained or (cell.defects and cell.defect_c0))


def enrichment(surface: Surface, census: Census, composition: Floats) -> dict[str, float | None]:
    """The mean fraction at the tips and at the necks over that of the whole cell, and its range."""
    areas, on = vertex_areas(surface), np.flatnonzero(census.labels)
    heights = np.full(len(areas), np.nan)
    for vertex in on:
        spicule = census.spicules[census.nearest[vertex]]
        heights[vertex] = (surface.positions[vertex] - spicule.base) @ spicule.axis / spicule.height

    def over(part: np.ndarray) -> float | None:
        if not part.any():
            return None
        there = np.average(composition[part], weights=areas[part])
        return float(there / np.average(composition, weights=areas))

    found = over(heights > 1 - _PART), over(heights < _PART), composition.min(), composition.max()
    return {key: v if v is None else float(v) for key, v in zip(MATERIAL_KEYS, found, strict=False)}


def at_tips(surface: Surface, census: Census, values: Floats) -> Floats:
    """The vertices' values at the spicules' tips, weighted by nearness among the three nearest."""
    tips = np.reshape([spicule.tip for spicule in census.spicules], (-1, 3))
    distances, nearest = KDTree(surface.positions).query(tips, 3)
    weights = 1 / np.maximum(distances, 1e-12 * census.body_radius)
    return np.einsum(
        "sk,sk...->s...", weights / weights.sum(axis=1, keepdims=True), values[nearest]
    )


def pinning(membrane: Membrane, census: Census) -> dict[str, float | None]:
    """How many tips lie within a defect, and how many would if they fell at random."""
    rest = membrane.stress_free()
    weights = defect_weights(membrane.cell, centred(rest).positions)
    covered = float(np.average(weights > 0.5, weights=vertex_areas(rest)))
    on = int(np.count_nonzero(at_tips(membrane.surface, census, weights) > 0.5))
    return dict(zip(MATERIAL_KEYS[4:], (on, covered * census.n_spicules), strict=True))
