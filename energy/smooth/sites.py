"""What a formula sees of a grid's points. Each is a vertex and a face, of the area around it."""

from functools import cached_property
from typing import Any

from energy.formulas.symbols import inputs
from energy.terms.sites import FaceSite, VertexSite


class PointAsVertex(VertexSite):
    @cached_property
    def rest_area(self) -> Any:
        self._at_rest(0)
        return self.rest.areas * self.scale**2


class PointAsFace(FaceSite):
    given = inputs("area", "shear strain")

    rest_position = property(lambda self: self._at_rest(slice(None)))
    shear_strain = property(lambda self: self._given(1, 0))  # type: ignore[assignment]

    def of_corners(self, values: Any) -> Any:
        return values
