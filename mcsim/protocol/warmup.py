"""Compiling the kernels ahead of a run."""

from energy.cell import Cell
from energy.compiled.jit import is_cached
from energy.surface import intersections, proximity
from energy.terms import gradient
from mcsim.protocol.setup import Setup
from mcsim.protocol.simulation import simulate
from mcsim.protocol.stages import Anneal, Quench
from mcsim.quench import descent, preconditioner
from mcsim.sampling import layout, sweep


def compiled() -> bool:
    """Whether the kernels of a usual run are in the cache on disk."""
    modules = intersections, proximity, gradient, descent, preconditioner, layout, sweep
    return all(is_cached(module) for module in modules)


def warm_up() -> None:
    """Compile those kernels, or load them, by a tiny run."""
    stages = Anneal(sweeps=2), Quench(max_iterations=2)
    simulate(Setup(cell=Cell(da0=0.0, volume=140.0), vertices=42, stages=stages), threads=1)
