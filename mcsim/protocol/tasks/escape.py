"""The task that follows a quench, and leads from a saddle down to a minimum."""

from collections.abc import Iterator
from dataclasses import dataclass

from energy.errors import ComputationError
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.protocol.records import Shape
from mcsim.protocol.tasks.base import System, Update
from mcsim.protocol.tasks.descend import Descend
from mcsim.remesh.even import even_mesh, poor_triangles
from mcsim.stability.modes import stability

# The pushes along the unstable mode that are tried in turn, as an RMS over the cell's radius.
# A fluid's mesh resists the flow that the mode stands for, so it is pushed far and then renewed.
_PUSHES, _FLUID_PUSHES = (0.02, -0.05, 0.1), (0.3, -0.3, 0.15)
_GAIN, _FLUID_GAIN = 1e-6, 0.25  # κ; a fluid's energy changes by less than that with its triangles
_MOST_SADDLES = 6


@dataclass(frozen=True, kw_only=True)
class Escape(Descend):
    """Count the unstable modes. While there are any, push along the lowest and quench again.

    A quench that ends no better than the saddle is taken back.
    """

    def advance(self, system: System) -> Iterator[Update]:
        state = system.state
        if state.verdict is not None:
            state.progress = 0
            if not self._pushed(system):
                state.saddle, state.pushes = None, (0, 0)
                return
        for update in super().advance(system):
            yield update._replace(status="settled") if update.status == "done" else update

    def _pushed(self, system: System) -> bool:
        """Whether the shape was a saddle, and has been pushed off it."""
        state = system.state
        shape = system.counted(system.shape())
        saddles, tried = state.pushes
        if state.saddle is None or self._better(shape, state.saddle):
            saddles, tried = saddles + 1, 0
        elif shape.folds and shape.reference is not None:  # the way down ends in pinched necks
            self._take_back(system, state.saddle)
            return False
        else:
            self._take_back(system, shape := state.saddle)
        state.adopt(shape)
        pushes = _FLUID_PUSHES if shape.reference is None else _PUSHES
        if not shape.unstable_modes or tried == len(pushes) or saddles > _MOST_SADDLES:
            return False
        try:
            mode = self._way_down(system)
        except (ComputationError, MemoryError):  # the result warns of the saddle
            return False
        move = pushes[tried] * system.cell.radius * mode
        state.saddle, state.pushes = shape, (saddles, tried + 1)
        state.surface, state.verdict = displaced(shape, move), None
        return True

    def _way_down(self, system: System) -> Floats:
        state = system.state
        return stability(system.membrane(state.surface, state.reference), 1).displacements[0]

    def _better(self, new: Shape, saddle: Shape) -> bool:
        gain = saddle.energies.total - new.energies.total
        least = _FLUID_GAIN if new.reference is None else _GAIN
        return new.converged and gain > (-least if new.unstable_modes == 0 else least)

    def _take_back(self, system: System, saddle: Shape) -> None:
        system.state.adopt(saddle)


def displaced(shape: Shape, move: Floats) -> Surface:
    """The shape after as much of the move as leaves it uncrossed."""
    surface = shape.surface
    for halvings in range(20):
        if not len(
            self_intersections(moved := surface.moved(surface.positions + move / 2**halvings))
        ):
            break
    if shape.reference is None:
        even = even_mesh(moved).surface
        if not (poor_triangles(even).any() or len(self_intersections(even))):
            return even
    return moved
