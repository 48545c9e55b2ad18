"""What a formula sees of a grid's points. Each is a vertex and a face, of the area around it."""

from functools import cached_property
from typing import Any

import numpy as np

from energy.formulas.symbols import inputs
from energy.laws.directions import over_directions
from energy.terms.sites import FaceSite, VertexSite

# Where there is no shear, the stretches are no smooth function of the strains, though the mean over
# all directions is. So much is added to b, in their difference alone.
_LEAST_SHEAR = 1e-12


class PointAsVertex(VertexSite):
    @cached_property
    def rest_area(self) -> Any:
        self._at_rest(0)
        return self.rest.areas * self.scale**2


class PointAsFace(FaceSite):
    given = inputs("area", "shear strain")

    rest_position = property(lambda self: self._at_rest(slice(None)))
    shear_strain = property(lambda self: self._given(1, 0))  # type: ignore[assignment]

    def over_edges(self, function: Any) -> Any:
        b = self.shear_strain
        mean, half_range = (
            self._dilation * (1 + b),
            self._dilation * np.sqrt(b * (2 + b) + _LEAST_SHEAR),
        )
        return over_directions(function, mean + half_range, mean - half_range)

    def of_corners(self, values: Any) -> Any:
        return values
