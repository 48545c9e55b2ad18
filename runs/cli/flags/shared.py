"""Flags that several commands share. Values stay text here: a value may carry its unit."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from runs.cli.flags.declared import declared_flags, with_flags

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
@with_flags(
    declared_flags("energy", "cell.py"),
    reduced_da0="da0",
    reduced_c0="c0",
    reduced_volume="volume",
    alpha="kappa_bar",
    law="skeleton",
    terms="law",
)
class CellFlags:
    """A flag for each parameter that `Cell` declares, and these.

    Attributes:
        preset: paper, lim2002 or healthy. The other flags change it.
        reduced_volume: V over the volume of a sphere of area A, in place of --volume.
        reduced_c0: C₀ times the radius R of a sphere of area A, in place of --c0.
        reduced_da0: Δa₀ over a sphere's 2D/R, which makes it m₀/4π, in place of --da0.
        alpha: κ̄/κ, in place of --kappa-bar.
        law: One of the law's own constants, such as b2=1.5 for lim. It repeats.
        terms: A Python file with terms, a law or stages of your own. It is run.
    """

    preset: Name = None
    reduced_volume: Value = None
    reduced_c0: Value = None
    reduced_da0: Value = None
    alpha: Value = None
    law: Annotated[list[str] | None, Parameter(metavar="NAME=VALUE")] = None
    terms: TermsFile = None

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> str | None: ...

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

    def resolve(
        self, base: "Cell | None" = None, skeleton: str = "springs", sheds: bool = False
    ) -> "Cell":
        """The flags over the preset; with no preset, over `base`, such as a run's own cell."""
        from energy.cell import Cell
        from energy.errors import InputError
        from mcsim.simulation.presets import preset_named
        from runs.values.cells import checked_cell, layered_cell, with_terms
        from runs.values.terms import default_skeleton, load_terms

        if self.vesicle_diameter is not None and not sheds:
            raise InputError("Only simulate, sweep and spicule shed; leave out --vesicle-diameter.")
        terms = load_terms(self.terms or ())
        if self.preset is not None or base is None:
            preset = preset_named(self.preset or "paper")
            law = {} if self.skeleton else default_skeleton(terms)
            base = layered_cell(Cell(skeleton=skeleton, terms=terms), preset["cell"], law)
        # What a command derives from the cell, such as its like at a mesh's size, needs no check.
        return replace(checked_cell(with_terms(base, terms), self.values()), check_units=False)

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
