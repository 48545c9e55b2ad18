"""A cell to be drawn, with what is known about it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from energy.cell import Cell
from energy.errors import InputError, require_choice
from energy.surface.topology import Floats, Surface
from mcsim.measuring.fields import FIELDS
from mcsim.measuring.measurement import Measurement, measure
from mcsim.protocol.records import Result, Shape
from viz.scene.fields import Field


@dataclass(frozen=True, eq=False)
class Specimen:
    """A surface with its caption. Strains need the reference, and forces the cell as well."""

    surface: Surface
    cell: Cell | None = None
    reference: Floats | None = None
    label: str = field(default="", kw_only=True)

    @cached_property
    def measurement(self) -> Measurement:
        return measure(self.surface, self.cell, self.reference)

    @property
    def tips(self) -> Floats:
        """(n, 3) the spicules' tips."""
        return np.array([spicule.tip for spicule in self.measurement.spicules]).reshape(-1, 3)

    @property
    def field_names(self) -> list[str]:
        """The fields that can be measured on this cell."""
        return [name for name in FIELDS if name in self.measurement.fields]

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
        if name not in self.measurement.fields:
            raise InputError(
                f"The field {name} needs a skeleton with a stress-free reference, which this "
                f"shape lacks; choose one of {', '.join(self.field_names)}."
            )
        values = self.measurement.fields[name]
        return Field(values, FIELDS[name].label, FIELDS[name].unit, values.dtype.kind in "iu")


Drawable = Surface | Shape | Result | Specimen


def as_specimen(drawable: Drawable) -> Specimen:
    """Whatever holds a surface, as a specimen."""
    if isinstance(drawable, Result):
        drawable = drawable.shape
    if isinstance(drawable, Shape):
        return Specimen(drawable.surface, drawable.cell, drawable.reference)
    if isinstance(drawable, Surface):
        return Specimen(drawable)
    if not isinstance(drawable, Specimen):
        raise InputError(
            f"A {type(drawable).__name__} cannot be drawn; give a Surface, a Shape or a Result."
        )
    return drawable
