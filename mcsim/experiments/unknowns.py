"""The parameters of a fit, in the units in which its optimiser takes steps."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from energy.cell import PARAMETERS, Cell
from energy.errors import InputError
from mcsim.experiments.undulations import SLACK, QuasiSphere

# For these a unit is a change of the logarithm, as they are positive.
_POSITIVE = {name: one.log_step for name, one in PARAMETERS.items() if one.log_step}
FITTED = (*_POSITIVE, "da0", "c0", "tension")
_FIRST_SIGMA = 4.0, 1e3  # a fit begins where the spectrum tells of both κ and the tension


class Unknowns:
    """Each is zero at the value that it has in a first cell.

    A flickering `vesicle`'s volume and tension stand for each other, and are one unknown.

    Attributes:
        reported: Each name that the fit gives a value for, with the index of its unknown.
    """

    def __init__(
        self, names: Sequence[str], cell: Cell, vesicle: QuasiSphere | None = None
    ) -> None:
        self.names, self.cell, self._vesicle = names, cell, vesicle
        self.reported = {name: k for k, name in enumerate(names)}
        self._tied = [
            k for k, name in enumerate(names) if vesicle and name in ("volume", "tension")
        ]
        if len(self._tied) > 1:
            raise InputError("A vesicle's volume decides its tension; fit one, and get both.")
        if "tension" in names and not vesicle:
            raise InputError(
                "A tension is fitted only to the flicker of a nearly spherical vesicle; give "
                "skeleton none, no other experiment or term, and a volume of about "
                f"{0.99 * cell.volume / cell.reduced_volume:.4g} µm³."
            )
        for k in self._tied:
            self.reported |= {"tension": k, "volume": k}
        units = _POSITIVE | {"da0": 2 * cell.distance / cell.radius, "c0": 4 / cell.radius}
        self._starts = [0.0 if name == "tension" else _start(name, cell) for name in names]
        self._units = [units.get(name, abs(self._starts[k]) or 1.0) for k, name in enumerate(names)]

    def cell_at(self, x: Sequence[float]) -> Cell:
        """It raises an `InputError` if there is none."""
        cell = self.cell
        for k, (name, start, unit) in enumerate(
            zip(self.names, self._starts, self._units, strict=True)
        ):
            value = start * math.exp(x[k] * unit) if name in _POSITIVE else start + x[k] * unit
            if name == "area" and self._tied:  # the volume is set last, and must fit until then
                cell = cell.changed("volume", cell.volume * min(value / start, 1) ** 1.5)
            if k not in self._tied:
                cell = cell.changed(name, float(value))
        for k in self._tied:
            assert self._vesicle is not None
            first = np.clip(replace(self._vesicle, rough=0.0).sigma(self.cell), *_FIRST_SIGMA)
            sigma = SLACK + (first - SLACK) * math.exp(x[k])
            cell = cell.changed("volume", self._vesicle.volume(cell, sigma))
        return cell

    def values(self, cell: Cell) -> list[float]:
        """Those of the `reported`, in the units of a cell, and a tension in µN/m."""
        tension = self._vesicle.tension(cell) if self._vesicle else None
        return [float(tension if n == "tension" else cell.parameter(n)) for n in self.reported]  # type: ignore[arg-type]


def _start(name: str, cell: Cell) -> float:
    value = cell.value_of(name)
    if not isinstance(value, float | int) or isinstance(value, bool):
        raise InputError(f"{name} is {value!r}; only a number can be fitted.")
    if name in _POSITIVE and not value:
        raise InputError(f"{name} is 0; give it a first value above 0 to fit it from.")
    return float(value)
