"""Flags that several commands share. Values stay text here: a value may carry its unit."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

if TYPE_CHECKING:
    from energy import Cell
    from runs.folder.reading import LoadedShape

Value = Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="X")]
Count = Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="N")]
Name = Annotated[str | None, Parameter(metavar="NAME")]
Json = Annotated[
    bool, Parameter(help="Print one JSON object, and nothing else.", show_default=False)
]
TermsFile = Annotated[Path | None, Parameter(metavar="FILE.py")]
Overwrite = Annotated[bool, Parameter(help="Replace earlier results.", show_default=False)]


def given_flags(flags: Any) -> dict[str, Any]:
    """The fields of a dataclass of flags that the user gave."""
    values = {field.name: getattr(flags, field.name) for field in fields(flags)}
    return {name: value for name, value in values.items() if value is not None}


@Parameter(name="*", group=Group("The cell (a value may carry its unit)", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class CellFlags:
    """The cell's parameters.

    Attributes:
        preset: A named cell, which the other flags change: paper, lim2002 or healthy.
        da0: Relaxed area difference Δa₀, as a fraction or as 1.8%. Default 0.018.
        c0: Spontaneous curvature, µm⁻¹. Default 0.
        area: µm². Default 140.
        volume: µm³, or such as "90 fL". Default 90.
        reduced_volume: The volume as a share of a sphere's with that area.
        kappa: Bending modulus, J, or such as "50 kT". Default 2e-19.
        kappa_bar: Modulus of area-difference elasticity, J. Default 1.27e-19.
        leaflet_distance: nm. Default 3.
        shear_modulus: μ, µN/m. Default 2.5.
        stretch_modulus: K, µN/m. Default 3μ, or 2μ with the lim law.
        gamma: Prestress, the area over the skeleton's stress-free area. Default 1.
        skeleton: springs, lim, paper, skalak, wlc or none. Default springs in 3D, paper for the
            theory.
        law: One of the law's own constants, such as b2=1.5 for lim. It repeats.
        terms: A Python file with terms or a law of your own. It is run.
        defects: The number of spots on the stress-free skeleton that differ from the rest.
        defect_strength: The factor on both of the skeleton's moduli in a spot. Default 0.5.
        defect_radius: Of a spot, µm. Default 0.5.
        defect_c0: What a spot adds to the spontaneous curvature, µm⁻¹. Default 0.
        defect_seed: Decides where the spots lie, whatever the run's seed. Default 0.
        inclusions: The fraction of the area that a mobile species covers. Default 0.
        inclusion_c0: That species' own spontaneous curvature, µm⁻¹. Default 0.
        inclusion_area: The area of each of its units, nm². Default 100.
        inclusion_coupling: Its energy for each area and area strain of the skeleton, µN/m.
    """

    preset: Name = None
    da0: Value = None
    c0: Value = None
    area: Value = None
    volume: Value = None
    reduced_volume: Value = None
    kappa: Value = None
    kappa_bar: Value = None
    leaflet_distance: Value = None
    shear_modulus: Value = None
    stretch_modulus: Value = None
    gamma: Value = None
    skeleton: Name = None
    law: Annotated[list[str] | None, Parameter(metavar="NAME=VALUE")] = None
    terms: TermsFile = None
    defects: Count = None
    defect_strength: Value = None
    defect_radius: Value = None
    defect_c0: Value = None
    defect_seed: Count = None
    inclusions: Value = None
    inclusion_c0: Value = None
    inclusion_area: Value = None
    inclusion_coupling: Value = None

    def values(self) -> dict[str, str]:
        """The parameters that were given, less the preset and the terms."""
        from energy.errors import InputError

        values = {k: v for k, v in given_flags(self).items() if k not in ("preset", "law", "terms")}
        for text in self.law or ():
            name, equals, value = (part.strip() for part in text.partition("="))
            if not equals or f"law.{name}" in values:
                raise InputError(f"--law is {text!r}; give each constant once, as b2=1.5.")
            values[f"law.{name}"] = value
        return values

    def resolve(self, base: "Cell | None" = None, skeleton: str = "springs") -> "Cell":
        """The flags over the preset; with no preset, over `base`, such as a run's own cell."""
        from energy.cell import BelievedCell, Cell
        from runs.values.cells import checked_cell, layered_cell, preset_named, with_terms
        from runs.values.terms import default_skeleton, load_terms

        terms = load_terms(self.terms or ())
        if self.preset is not None or base is None:
            preset = preset_named(self.preset or "paper")
            law = {} if self.skeleton else default_skeleton(terms)
            base = layered_cell(Cell(skeleton=skeleton, terms=terms), preset["cell"], law)
        # What a command derives from the cell, such as its like at a mesh's size, is no slip.
        return BelievedCell(**vars(checked_cell(with_terms(base, terms), self.values())))

    def for_shape(self, shape: "LoadedShape") -> tuple["Cell", list[str]]:
        """The flags over a shape's own cell or its point arrays, and a note of the latter."""
        from runs.config.patterns import is_overridden, pattern_note, pattern_of
        from runs.values.cells import checked_cell

        cell = self.resolve(shape.cell)
        if not shape.arrays or shape.reference is None:
            return cell, []
        if used := not is_overridden(self.values() | {"skeleton": cell.skeleton}):
            values = pattern_of("the mesh", shape)
            cell = checked_cell(cell, {k: v for k, v in values.items() if k not in self.values()})
        return cell, [pattern_note("the mesh", shape, used)]


NO_CELL_FLAGS = CellFlags()
