"""How a minimum follows a parameter, from one solve with its Hessian."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.membrane import Membrane, shape_in
from energy.surface.topology import Floats
from mcsim.measuring.conjugate import nudges
from mcsim.measuring.measurement import measure
from mcsim.quench.elimination import one_thread
from mcsim.stability.modes import neutral, stationary

_KINK = 0.1  # a number whose slopes on either side differ by this share has none
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Slopes:
    """The outcome of `slopes`. Each is for one unit of the parameter.

    Attributes:
        displacement: (N, 3) that of each vertex, in µm, less any free rigid motion.
    """

    displacement: Floats
    _steps: tuple[float, ...]
    _membranes: tuple[Membrane, ...]

    def of(self, result: Callable[[Membrane], float]) -> float | None:
        """The slope of any number that a function takes from a membrane. None at a kink."""
        return self._slope(*map(result, self._membranes))

    def summary(self) -> dict[str, Any]:
        """The slope of each measured number, under its key."""
        return self._nested(*(measure(one).summary() for one in self._membranes))

    def _nested(self, *summaries: Mapping[str, Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key in summaries[1]:
            values: list[Any] = [summary.get(key) for summary in summaries]
            if all(isinstance(value, Mapping) for value in values):
                found[key] = self._nested(*values)
            elif all(isinstance(value, float) for value in values):
                found[key] = self._slope(*values)
        return found

    def _slope(self, *values: float) -> float | None:
        (down, _, up), (before, now, after) = self._steps, values
        bend = abs(after - 2 * now + before) if down and up else 0.0
        if not bend <= _KINK * abs(after - before) + _ROUNDING * max(abs(now), 1):
            return None
        return float((after - before) / (up - down))


def slopes(membrane: Membrane, parameter: str) -> Slopes:
    """How a minimum, and all that is measured on it, changes with a parameter of its cell.

    The parameter is named as for a `Ramp`. A saddle, or a shape out of balance, is refused.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> found = ec.slopes(ec.simulate(ec.Setup(**small)).shape, "volume").summary()
    >>> round(found["volume_um3"], 3), found["thickness_um"] > 0
    (1.0, True)
    """
    with one_thread():
        variation = stationary(given := shape_in(membrane))
        if given.loads or (given.cell and given.cell.vesicle_diameter):
            raise InputError("A cell in an apparatus, or one that sheds vesicles, has no slopes.")
        if variation.count_below(-neutral(variation)):
            raise InputError("This shape is a saddle, so a cell would not follow it; quench it.")
        down, _, up = near = nudges(variation.membrane, parameter)
        push = up.state.gradients[0] - down.state.gradients[0]
        growth = np.array([up.cell.area - down.cell.area, up.cell.volume - down.cell.volume])
        move = variation.response(push, growth) / (up.step - down.step)
    surface = given.surface
    membranes = (
        replace(one.membrane, surface=surface.moved(surface.positions + one.step * move))
        for one in near
    )
    return Slopes(move, tuple(one.step for one in near), tuple(membranes))
