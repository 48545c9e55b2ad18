"""Everything that is measured on one shape. docs/measurements.md defines each number."""

from functools import cached_property
from typing import Any

import numpy as np

from energy.cell import Cell, computed_cell
from energy.errors import InputError, require_kind
from energy.hamiltonian.energies import Energies
from energy.hamiltonian.hamiltonian import energies
from energy.membrane import Membrane, Observation, shape_in
from energy.surface import geometry
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from energy.terms.term import Stored
from mcsim.measuring.agreement import spread
from mcsim.measuring.balance import Balance, balance
from mcsim.measuring.census import Census, MeasuredSpicule, census, require_measurable
from mcsim.measuring.fields import curvature_fields, term_fields
from mcsim.measuring.form.classes import Form, classify, next_stage, sde_score
from mcsim.measuring.form.outline import Outline, chord, outline
from mcsim.measuring.material import at_tips, enrichment, lacks_reference, material_fields, pinning
from mcsim.measuring.necks.buds import Necks, necks
from mcsim.measuring.packing import Packing, packing
from mcsim.measuring.reserve import reserve
from mcsim.measuring.ripples import RIPPLED, ripples
from mcsim.measuring.spicules.peaks import least_prominence

MISMATCH = 0.01  # of area or volume, beyond which a surface is not that of the cell
MOST_CUT = 0.03  # of the area; a cell that is cut by more has no class
_NARROW_CUP = 0.65
_COARSE_NECK = 0.8  # an edge over the neck's radius; with eight edges around, that is 3% off
_UNSURE = 1.4  # standard deviations of the curvature: one of a peak's height above its pass
_SCORE_NOISE = 0.1  # µm: how far `sde_score` may be off, over the noise of the curvature
_TERMS = ("bending", "area_difference", "skeleton", "total")
OUT_OF_BALANCE = 37.0  # κ/R³: the bending force of a radius of curvature of 0.3 cell radii


class Measurement(Membrane):
    """The measurements of one shape, each made when first asked for. See `measure`.

    Attributes:
        surface: The shape.
        cell: The parameters behind the energies and forces.
        reference: Each vertex's stress-free position; None if unknown, or without a skeleton.
        area: Of the surface, µm².
        volume: Of the surface, µm³.
    """

    cell: Cell

    def __init__(
        self,
        surface: Surface,
        cell: Cell,
        reference: Floats | None,
        observation: Observation | None = None,
        sizes: Floats | None = None,
    ) -> None:
        relaxed = None if reference is None or cell.skeleton == "none" else surface.moved(reference)
        rest = relaxed.positions if relaxed else None
        used = cell_for(surface, cell)
        super().__init__(surface, used, rest, observation=observation, sizes=sizes)
        self._asked, self.area, self.volume = cell, geometry.area(surface), geometry.volume(surface)
        if relaxed:
            areas = geometry.triangle_areas(relaxed)
            if areas.min() <= 0:
                raise InputError(
                    f"Triangle {areas.argmin()} of the reference has no area; mend the reference."
                )

    @cached_property
    def census(self) -> Census:
        return self._census_at(0)

    def _census_at(self, shift: float) -> Census:
        """Of the spicules that stand above an image's noise, at a threshold shifted by so much."""
        noise = self.observation.curvature_noise if self.observation else 0.0
        return census(self.surface, least_prominence(self.surface, noise, shift))

    @cached_property
    def _rival_class(self) -> str | None:
        """Another class that the image's noise leaves possible."""
        if not self.observation or not (noise := self.observation.curvature_noise):
            return None
        for found in map(self._census_at, (-_UNSURE, _UNSURE)):
            form = Form(self.surface, found, self.outline, packing(self.surface, found), self.necks)
            if (name := classify(form)) != classify(self.form):
                return name
        return next_stage(self.form, self.shape_class, _SCORE_NOISE * noise)

    @property
    def spicules(self) -> tuple[MeasuredSpicule, ...]:
        return self.census.spicules

    @property
    def n_spicules(self) -> int:
        return self.census.n_spicules

    @property
    def body_radius(self) -> float:
        """R₀, µm."""
        return self.census.body_radius

    @cached_property
    def delta_a(self) -> float:
        """Δa, the shape's own area difference between the leaflets, as a fraction of its area."""
        return float(
            self.cell.distance * geometry.vertex_curvatures(self.surface).sum() / self.area
        )

    @cached_property
    def outline(self) -> Outline:
        return outline(self.surface)

    @cached_property
    def packing(self) -> Packing:
        return packing(self.surface, self.census)

    @cached_property
    def necks(self) -> Necks:
        return necks(self.surface)

    @cached_property
    def form(self) -> Form:
        return Form(self.surface, self.census, self.outline, self.packing, self.necks)

    @cached_property
    def shape_class(self) -> str:
        if self.observation and self.observation.cut > MOST_CUT:
            return "other (cut by the edge)"
        return classify(self.form)

    @property
    def sde_score(self) -> float | None:
        """From −1, a closed cup, over 0, a discocyte, to 1; None for a shape off that scale."""
        return sde_score(self.form, self.shape_class)

    @cached_property
    def energies(self) -> Energies:
        return energies(self)

    @cached_property
    def balance(self) -> Balance | None:
        """P, Σ and the forces; None where the share of a term is unknown."""
        unknown = self.observation or None in self.energies.as_dict().values()
        return None if unknown else balance(self)

    @cached_property
    def self_intersections(self) -> int:
        """The number of pairs of triangles that cross."""
        return len(self_intersections(self.surface))

    @cached_property
    def fields(self) -> dict[str, np.ndarray]:
        """Those of `FIELDS` that are known, each (N,); with `force`, also (N, 3) `force_vector`."""
        fields: dict[str, np.ndarray] = {
            **curvature_fields(self.surface),
            "radius": np.linalg.norm(self.surface.positions - self.census.centre, axis=1),
            "spicule": self.census.labels,
        }
        fields |= term_fields(self) | self._material_fields
        if self.necks.buds:
            fields["bud"] = self.necks.labels
        if self.sizes is not None:
            fields["mesh_size"] = self.sizes
        if self.balance is not None:
            forces = self.cell.pascal * self.balance.forces
            fields |= {"force": np.linalg.norm(forces, axis=1), "force_vector": forces}
        return fields

    @cached_property
    def _material_fields(self) -> dict[str, Floats]:
        return material_fields(self)

    @cached_property
    def material(self) -> dict[str, float | None]:
        """How a species is enriched, and how many spicules sit on defects, if the cell has any."""
        found: dict[str, float | None] = {}
        if (composition := self._material_fields.get("composition")) is not None:
            found |= enrichment(self.surface, self.census, composition)
        if self.cell.defects and not self.reference_unknown:
            found |= pinning(self, self.census)
        return found

    @property
    def tip_places(self) -> Floats:
        """(n, 3) where the spicules' tips lie on the stress-free shape."""
        return at_tips(self.surface, self.census, self.stress_free().positions)

    @property
    def matches_cell(self) -> bool:
        """Whether the area and the volume are within 1% of those of the cell that was given."""
        ratios = self.area / self._asked.area, self.volume / self._asked.volume
        return all(abs(ratio - 1) <= MISMATCH for ratio in ratios)

    @property
    def warnings(self) -> list[str]:
        """What to know before quoting the numbers."""
        warnings: list[str] = []
        if self.observation:
            warnings += self.observation.warnings
            if self.observation.cut <= MOST_CUT and self._rival_class:
                warnings.append(
                    f"Within the image's noise, the class could also be {self._rival_class}."
                )
            if self.form.cup and self.form.cup.closure > _NARROW_CUP:
                warnings.append(
                    "The cup is nearly closed. An image does not resolve lips that touch, so its "
                    "area may be too low, and its stage wrong."
                )
        elif self.cell is not self._asked:
            warnings.append(
                f"The mesh's area is {self.area:.5g} µm², not the cell's {self._asked.area:.5g}: "
                "the energies are those of a cell of the mesh's own area and volume."
            )
        elif not self.matches_cell:
            warnings.append(
                f"The mesh's volume is {self.volume:.5g} µm³, not the cell's "
                f"{self.cell.volume:.5g}: its energy cannot be compared with that cell's shapes."
            )
        if doubt := self._unresolved_neck():
            warnings.append(doubt)
        clean = self.observation is None and self.reference is None
        if clean and (share := ripples(self.surface).share) > RIPPLED:
            warnings.append(
                f"Ripples at the scale of the mesh make up {share:.0%} of the bending energy. If "
                "they are noise and not heat, remove them with --smooth."
            )
        if unknown := [term.name for term in self.cell.terms if isinstance(term, Stored)]:
            warnings.append(
                f"The energy leaves out your own {', '.join(unknown)}, and the forces are unknown, "
                "since a folder never runs code; name the file with --terms."
            )
        if lacks_reference(self):
            warnings.append(
                "Without the stress-free shape, the bending energy leaves out the defects, the "
                "pattern and the inclusions' coupling to the strain; give a reference."
            )
        if self.self_intersections:
            warnings.append(
                f"The surface passes through itself at {self.self_intersections} pairs of "
                "triangles, so its volume and class may be wrong."
            )
        if self.balance and self.balance.residual * self.cell.radius**3 > OUT_OF_BALANCE:
            warnings.append(
                f"The shape is not in equilibrium for this cell on this mesh (an RMS force of "
                f"{self.cell.pascal * self.balance.residual:.2g} Pa is left), so P and Σ are only "
                "a best fit."
            )
        return warnings

    def _unresolved_neck(self) -> str | None:
        if (radius := self.necks.radius) is None:
            return None
        seen = self.observation
        if seen and radius < 2 * max(seen.blur or seen.voxel or (seen.smoothing,)):
            return (
                f"The narrowest neck, of radius {radius:.2g} µm, is at the limit of the image's "
                "resolution, so its radius and the number of buds may be wrong."
            )
        crossed = self.surface.topology.face_edges.ravel()[self.necks.loops[0].halves]
        edge = float(geometry.edge_lengths(self.surface)[crossed].mean())
        if seen or edge < _COARSE_NECK * radius:
            return None
        return (
            f"The mesh does not resolve the narrowest neck: its radius is {radius:.2g} µm, and "
            f"the edges there are {edge:.2g} µm long. Find the shape with --adapt."
        )

    def spicule_rows(self) -> list[dict[str, float]]:
        """A row for each spicule, numbered as in the field `spicule`."""
        return [
            {
                "spicule": index + 1,
                "height_um": spicule.height,
                "base_width_um": spicule.base_width,
                "asymmetry_um": spicule.asymmetry,
                "coordination": int(self.packing.coordination[index]),
                **{f"tip_{x}_um": float(v) for x, v in zip("xyz", spicule.tip, strict=True)},
                **{f"axis_{x}": float(v) for x, v in zip("xyz", spicule.axis, strict=True)},
            }
            for index, spicule in enumerate(self.spicules)
        ]

    def bud_rows(self) -> list[dict[str, float]]:
        """A row for each bud, numbered as in the field `bud`."""
        return [
            {
                "bud": index + 1,
                "inward": bud.neck.inward,
                "area_um2": bud.area,
                "radius_um": bud.radius,
                "neck_radius_um": bud.neck.radius,
                **{f"centre_{x}_um": float(v) for x, v in zip("xyz", bud.centre, strict=True)},
            }
            for index, bud in enumerate(self.necks.buds)
        ]

    def summary(self) -> dict[str, Any]:
        """The numbers as plain values, with the unit in each key; None where one has no value.

        An image does not resolve the curvature, so an observed surface gets no energies.
        """
        cell, topology = self.cell, self.surface.topology
        heights = [spicule.height for spicule in self.spicules]
        c0_eff = cell.c0_eff(self.delta_a * self.area / cell.area)
        hollow, seen = self.form.cup, self.observation
        line = (
            (hollow.floor, hollow.axis) if hollow else (self.census.centre, self.outline.thin_axis)
        )

        def physical(name: str) -> float | None:
            value = getattr(self.balance, name) if self.balance else None
            return None if value is None else cell.pascal * value

        return {
            "shape_class": self.shape_class,
            "sde_score": self.sde_score,
            "n_spicules": self.n_spicules,
            "body_radius_um": self.body_radius,
            "spicule_height_um": _mean(heights),
            "spicule_height_sd_um": spread(heights),
            "spicule_base_width_um": _mean([spicule.base_width for spicule in self.spicules]),
            "spicule_spacing_um": self.packing.spacing,
            "tip_spacing_um": self.packing.tip_spacing,
            "coordination": {
                str(neighbours): int(count)
                for neighbours, count in enumerate(np.bincount(self.packing.coordination))
                if count
            },
            "bald_fraction": self.packing.bald_fraction,
            "diameter_um": self.outline.diameter,
            "thickness_um": self.outline.thickness,
            "centre_thickness_um": chord(self.surface, *line),
            "aspect_ratio": self.outline.aspect_ratio,
            "body_asphericity": self.census.asphericity,
            "cup_closure": hollow.closure if hollow else None,
            "neck_radius_um": self.necks.radius,
            "buds": len(self.necks.buds),
            "invaginations": len(self.necks.invaginations),
            "bud_radius_um": _mean([bud.radius for bud in self.necks.buds]),
            "area_um2": self.area,
            "volume_um3": self.volume,
            **reserve(self.area, self.volume),
            "delta_a": self.delta_a,
            "c0_eff_per_um": None if seen else c0_eff,
            "energy_kappa": dict.fromkeys(_TERMS) if seen else self.energies.as_dict(),
            "pressure_pa": physical("pressure"),
            "tension_un_per_m": physical("tension"),
            "residual_force_pa": physical("residual"),
            "matches_cell": self.matches_cell,
            "self_intersections": self.self_intersections,
            "vertices": topology.n_vertices,
            "genus": topology.genus,
            **self.material,
        } | ({"observation": seen.summary()} if seen else {})


def measure(
    surface: Surface | Membrane, cell: Cell | None = None, reference: Floats | None = None
) -> Measurement:
    """Measure any closed surface, in µm and with outward normals.

    Args:
        surface: The shape; or a `Membrane`, a `Result` or a run, which brings the other two.
        cell: The parameters for energies and forces; the paper's by default. If its area is more
            than 1% off the surface's, the surface's area and volume take the place of its own.
        reference: (N, 3) each vertex's stress-free position, taken as it stands. Without it the
            skeleton's energy, the strains, the forces, P and Σ are unknown.

    >>> import echinocyte as ec
    >>> ec.measure(ec.sphere_mesh()).shape_class
    'sphere'
    """
    if isinstance(surface := shape_in(surface), Membrane):
        reference = surface.reference if reference is None else reference
        cell = cell or surface.cell or Cell()
        return Measurement(surface.surface, cell, reference, surface.observation, surface.sizes)
    require_kind("surface", surface, Surface, "a Surface, or a result's .shape")
    return Measurement(surface, cell or Cell(), reference)


def cell_for(surface: Surface, cell: Cell) -> Cell:
    """The cell itself if it has the surface's area, or else its like at the surface's size."""
    require_measurable(surface)
    area = geometry.area(surface)
    if abs(area / cell.area - 1) <= MISMATCH:
        return cell
    return computed_cell(**vars(cell) | {"area": area, "volume": geometry.volume(surface)})


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None
