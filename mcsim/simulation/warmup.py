"""Compiling the kernels ahead of a run."""

import contextlib
from dataclasses import replace

from energy.cell import Cell
from energy.compiled.jit import is_cached
from energy.errors import ComputationError, InputError
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.similarity import similar_cell
from energy.surface.spheres import sphere_mesh
from energy.terms.restraint import restraint_for
from mcsim.recipe.scaled import scale_of
from mcsim.sampling.sweep import run_sweeps
from mcsim.simulation.setup import Setup
from mcsim.simulation.simulation import simulate
from mcsim.stages.anneal import Anneal
from mcsim.stages.quench import Quench


def compiled(cell: Cell) -> bool:
    """Whether the sweep for this cell's terms is in the cache on disk."""
    ball, cell = sphere_mesh(12), similar_cell(cell, scale_of(cell))
    with contextlib.suppress(InputError):  # the run itself will say so
        hamiltonian = Hamiltonian(Membrane(ball, cell, ball.positions), molten=True, hot=True)
        return is_cached(run_sweeps, *hamiltonian.restrained(restraint_for(cell, 12, (0.0, 0.0))))
    return True


def warm_up(cell: Cell) -> None:
    """Compile the kernels for this cell's terms, or load them, by a tiny run."""
    round_cell = replace(cell, volume=0.3 * cell.area * cell.radius, check_units=False)
    stages = Anneal(sweeps=2), Quench(max_iterations=2)
    with contextlib.suppress(InputError, ComputationError):
        simulate(Setup(cell=round_cell, vertices=42, stages=stages, mesh_free=False), threads=1)
