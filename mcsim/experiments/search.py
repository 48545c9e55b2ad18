"""The search for the least misfit, replayed from the trials so far.

It is stopped where it asks for a new one. So the trials are all the state that a fit has, and it
can be stored between any two steps.
"""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from energy.surface.topology import Floats

FURTHEST = 6.0  # no trial goes further from the first values, which is 400-fold for a modulus
_PRIOR = 0.05  # a pull towards those, so that what the data leave free does not run away
_MOST_STEPS = 15


class Wanted(Exception):
    """The search asks for a trial that has not been run."""


class _Arrived(Exception):
    """A further step would be of no use."""


class Place(NamedTuple):
    """A trial, with its misfit and the slopes of that, both over the data's errors.

    Attributes:
        spent: Whether the search ended here only for want of steps.
    """

    x: Floats
    misfit: Floats
    slopes: Floats
    spent: bool = False


class Search:
    """It starts from the first trial with the most rows, and uses the data of those rows.

    Args:
        step: That of the differences which stand in for slopes that a trial lacks.
    """

    def __init__(
        self, trials: Sequence[Mapping[str, Any]], values: Floats, errors: Floats, step: float
    ) -> None:
        self._known = known = {tuple(one["x"]): np.array(one["model"], float) for one in trials}
        self.exact = {tuple(t["x"]): np.array(t["slopes"]).T for t in trials if t.get("slopes")}
        self.start = np.array(max(known, key=lambda x: np.isfinite(known[x]).sum()))
        self.used = np.isfinite(known[tuple(self.start)])
        self._values, self._errors, self._step = values, errors, step

    def descend(self, start: Floats, arrived: Callable[[Place], bool]) -> Place:
        """Least squares in a trust region."""
        places, spent = list[Place](), False

        def slopes(way: Floats) -> Floats:
            places.append(place := self._place(start + way))
            if arrived(place):
                raise _Arrived
            return np.vstack([place.slopes, _PRIOR * np.eye(len(way))])

        with contextlib.suppress(_Arrived):
            spent = not least_squares(
                lambda way: np.concatenate([self._misfit(start + way), _PRIOR * (start + way)]),
                0 * start,
                slopes,
                x_scale=1.0,
                xtol=1e-2,
                ftol=1e-3,
                max_nfev=_MOST_STEPS,
            ).success
        return places[-1]._replace(spent=spent)

    def rise(self, here: Place, way: Floats, across: Floats) -> float:
        """How the squared misfit rises along a way, over what the slopes here foretell.

        At its end, the columns of `across` are directions in which it is lowered again.
        """
        if not np.isfinite(self._misfit(here.x + way)).all():
            return math.inf
        _, misfit, slopes, _ = self._place(here.x + way)
        left = misfit - slopes @ across @ np.linalg.lstsq(slopes @ across, misfit)[0]
        return float((left @ left - here.misfit @ here.misfit) / np.sum((here.slopes @ way) ** 2))

    def _place(self, x: Floats) -> Place:
        columns = [self._column(x, way) for way in np.eye(len(x))]
        return Place(x, self._misfit(x), np.column_stack(columns))

    def _misfit(self, x: Floats) -> Floats:
        if tuple(x) not in self._known:
            if np.abs(x).max() > FURTHEST:
                return np.full(self.used.sum(), math.nan)
            raise Wanted(x.tolist())
        return ((self._known[tuple(x)] - self._values) / self._errors)[self.used]

    def _column(self, x: Floats, way: Floats) -> Floats:
        if tuple(x) in self.exact:
            slope = (self.exact[tuple(x)][:, way.argmax()] / self._errors)[self.used]
            if np.isfinite(slope).all():
                return slope
        for step in (self._step, -self._step):
            slope = (self._misfit(x + step * way) - self._misfit(x)) / step
            if np.isfinite(slope).all():
                return slope
        return np.zeros(self.used.sum())
