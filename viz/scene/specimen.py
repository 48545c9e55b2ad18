"""A cell to be drawn, with what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from energy.errors import InputError, require_choice
from energy.membrane import Membrane, shape_in
from energy.surface.topology import Floats, Surface
from mcsim.measuring.fields import FIELDS
from mcsim.measuring.material import MATERIAL_FIELDS
from mcsim.measuring.measurement import Measurement, measure
from mcsim.recipe.records import Result
from viz.scene.apparatus import Apparatus
from viz.scene.fields import Field


def is_force(field: str | Field | None) -> bool:
    """Whether a field is one of the forces or stresses, which depend on the cell's parameters."""
    return isinstance(field, str) and FIELDS[field].unit in ("µN/m", "Pa", "pN")


@dataclass(frozen=True, eq=False)
class Specimen(Membrane):
    """A surface with its caption. Strains need the reference, and forces the cell as well.

    `fields` has the values of any fields that are known already, such as those of a run's frame.
    `mesh_free` has that key of a run's summary, if these are points of its smooth surface.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh(162)
    >>> "shear_strain" in ec.Specimen(ball, ec.Cell(), ball.positions).field_names
    True
    """

    label: str = field(default="", kw_only=True)
    apparatus: Apparatus | None = field(default=None, kw_only=True)
    fields: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)
    mesh_free: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def points(self) -> Floats:
        """(N, 3) all that is drawn."""
        solids = self.apparatus.solids if self.apparatus else ()
        return np.vstack([self.surface.positions, *(solid.points for solid in solids)])

    @cached_property
    def measurement(self) -> Measurement:
        return measure(self)

    @property
    def tips(self) -> Floats:
        """(n, 3) the spicules' tips."""
        return np.array([spicule.tip for spicule in self.measurement.spicules]).reshape(-1, 3)

    @property
    def field_names(self) -> list[str]:
        """The fields that can be measured on this cell."""
        known = [name for name in FIELDS if name in self.fields or name in self.measurement.fields]
        # The points of a smooth surface are not at rest as a mesh, so its forces would mislead.
        return [name for name in known if not (self.mesh_free and is_force(name))]

    def values(self, wanted: str | Field) -> Field:
        """The field of that name, or the given one if it fits the surface."""
        if isinstance(wanted, Field):
            if np.shape(wanted.values) != (len(self.surface.positions),):
                raise InputError(
                    f"The field has the shape {np.shape(wanted.values)}; give one value for each "
                    f"of the {len(self.surface.positions)} vertices."
                )
            return wanted
        name = wanted.strip().lower().replace("-", "_")
        require_choice("field", name, FIELDS)
        if name in self.fields:
            return Field(self.fields[name], FIELDS[name].label, FIELDS[name].unit)
        if name not in self.measurement.fields:
            needs = "a skeleton with a stress-free reference"
            if name == "own_energy" or (self.cell and self.cell.terms):
                needs = "terms of your own with their code (--terms)"
            if name in MATERIAL_FIELDS:
                needs = "inclusions" if name == "composition" else "defects or a pattern of it"
            needs = {"mesh_size": "an adapted mesh", "bud": "buds"}.get(name, needs)
            raise InputError(
                f"The field {name} needs {needs}, which this shape lacks; "
                f"choose one of {', '.join(self.field_names)}."
            )
        values = self.measurement.fields[name]
        return Field(values, FIELDS[name].label, FIELDS[name].unit, values.dtype.kind in "iu")


Drawable = Surface | Membrane | Result


def as_specimen(drawable: Drawable) -> Specimen:
    """Whatever holds a surface, as a specimen."""
    drawable = shape_in(drawable)
    if isinstance(drawable, Membrane) and not isinstance(drawable, Specimen):
        known = drawable.surface, drawable.cell, drawable.reference
        return Specimen(*known, observation=drawable.observation, sizes=drawable.sizes)
    if isinstance(drawable, Surface):
        return Specimen(drawable)
    if not isinstance(drawable, Specimen):
        raise InputError(
            f"A {type(drawable).__name__} cannot be drawn; give a Surface, a Shape or a Result."
        )
    return drawable
