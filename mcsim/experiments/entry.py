"""The suction at which a whole cell enters a pipette.

A fixed suction gives no equilibrium beyond that. So the cell is drawn in by its volume, and the
answer is the greatest suction on the way.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from energy.errors import ComputationError, InputError
from mcsim.experiments.data import Rows
from mcsim.experiments.experiment import Conclusion
from mcsim.measuring.reserve import narrowest_bore
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work

_STEPS, _HALVINGS = 10, 3  # of the way in, and of the step around the peak
_FLAT = 0.02  # a peak whose neighbours are this near is within a quarter of that
_MARGIN = 0.1  # of the suction; a row that contradicts it by more is told
_NOT_FOUND = (
    "The cell's area and volume let it enter the pipette, but no suction was found for that"
)


def entry_of(run: Run, resting: Shape, piston: Any, rows: Rows, wanted: bool) -> Work[Conclusion]:
    """`piston` is the experiment whose values are aspirated volumes."""
    pressure, warning, bore = None, None, narrowest_bore(resting.cell.area, resting.cell.volume)
    finding = "forbidden" if 2 * piston.radius <= bore else "not sought"
    if wanted and finding != "forbidden":
        failure = "the bore is so near to the narrowest that the wall's skin decides"
        if any(row["status"] == "folded" for row in rows):
            failure = "the cell folds up before it enters"
        elif 2 * (piston.radius - piston.tube().skin(resting.cell)) > bore:
            pressure, failure = yield from run.do(Entry(piston), resting)
        if pressure is None:
            finding, warning = "not found", f"{_NOT_FOUND}: {failure}."
        else:
            finding, warning = "found", _contradiction(pressure, rows)
            # A row that held may lie nearer to the peak than any step did.
            held = [row["pressure_pa"] for row in rows if row["status"] == "done" and row["stable"]]
            pressure = max([pressure, *(one for one in held if one <= (1 + _MARGIN) * pressure)])
    values = {"entry_pressure_pa": pressure, "entry_finding": finding}
    return Conclusion(values | {"minimum_cylindrical_diameter_um": bore}, warning)


class Point(NamedTuple):
    """A cell on its way in, at a share of that way, with the suction in Pa that holds it there."""

    share: float
    suction: float
    shape: Shape


@dataclass(frozen=True)
class Entry:
    """Gives the greatest suction in Pa, or else why it is not known."""

    piston: Any

    def run(self, run: Run, resting: Shape) -> Work[tuple[float | None, str | None]]:
        """It remembers the highest point, the one before that, and the last."""
        if (memory := run.recall()) is None:
            shape, marks = self.piston.mounted(run, resting)
            memory = run.remember((0, *[Point(0.0, 0.0, replace(shape, marks=marks))] * 3))
        done, before, peak, last = memory[0], *(Point(*point) for point in memory[1:])
        try:
            while (step := done + 1) <= _STEPS:
                point = yield from self._drawn(run, last, step / _STEPS)
                if step == _STEPS and point.suction > max(last.suction, _FLAT * peak.suction):
                    return None, "it still rises where the cell is nearly inside"
                before, peak = (last, point) if point.suction > peak.suction else (before, peak)
                done = _STEPS if math.isinf(point.suction) else step
                run.remember((done, before, peak, last := point))
            for halving in range(done - _STEPS + 1, _HALVINGS + 1 if peak.share else 0):
                stride = 0.5**halving / _STEPS
                early = yield from self._drawn(run, before, peak.share - stride)
                late = yield from self._drawn(run, peak, peak.share + stride)
                points = before, early, peak, late
                suctions = [point.suction for point in points[1:]]
                before, peak = points[(best := int(np.argmax(suctions))) : best + 2]
                if min(suctions) > (1 - _FLAT) * peak.suction:
                    break
                run.remember((_STEPS + halving, before, peak, peak))
        except (ComputationError, InputError) as error:  # the rows stand without it
            return None, str(error).rstrip(".")
        return float(peak.suction), None

    def _drawn(self, run: Run, start: Point, share: float) -> Work[Point]:
        """Its suction is −∞ if the cell is through the mouth, and slides on freely."""
        shape, cell = start.shape, start.shape.cell
        volume = share * (cell.volume - min(0.05 * cell.volume, self.piston.radius**3))
        held = yield from self.piston._settled(run, shape, shape.marks, volume, cell)
        if "status" in self.piston.read(volume, held):
            return Point(share, -math.inf, held)
        if not held.converged:
            raise ComputationError(f"with {volume:.3g} µm³ inside, {held.reason}")
        return Point(share, held.hold.strength, held)


def _contradiction(entry: float, rows: Rows) -> str | None:
    for row in rows:
        gone, suction = row["status"] == "drawn in", row["pressure_pa"]
        held = row["status"] == "done"
        if (gone and suction < (1 - _MARGIN) * entry) or (held and suction > (1 + _MARGIN) * entry):
            return (
                f"The cell enters the pipette at {entry:.3g} Pa when it is drawn in slowly, but at "
                f"{suction:g} Pa it {'entered' if gone else 'stayed out'}; it took another way."
            )
    return None
