"""The descent to a minimum, past any saddles on the way."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from energy.cell import Cell
from energy.errors import ComputationError, require_count, require_number
from mcsim.diagnostics.clumping import clumping_of
from mcsim.operations.adapt import Adapt
from mcsim.operations.constrained import MinimiseEvenly
from mcsim.operations.minimise import Minimise
from mcsim.operations.saddles import CountModes, Push, SoftestModes
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.recipe.stage import QUENCH_SWEEPS, Stage, Work
from mcsim.shapes.starts import Starts
from mcsim.stages.adapting import as_adapted, is_unresolved, may_adapt, needs_adapting

# A fluid's mesh resists shear until its edges flip, so it is first quenched with a stiffer one.
STIFF_MESH = 40.0
# The pushes along an unstable mode that are tried in turn, as an RMS over the cell's radius.
# A fluid's mesh resists the flow that the mode stands for, so it is pushed far and then renewed.
_PUSHES, _FLUID_PUSHES = (0.02, -0.05, 0.1), (0.3, -0.3, 0.15)
_GAIN, _FLUID_GAIN = 1e-6, 0.25  # κ; a fluid's energy changes by less than that with its triangles
_MOST_SADDLES = 6


@dataclass(frozen=True, kw_only=True)
class Quench(Stage):
    """Descend to the nearest minimum at exact area and volume.

    Attributes:
        tolerance: The RMS residual force per area, in κ/µm³, at which the shape has converged.
            The default is 10⁻⁴ for an area of 140 µm², and falls as the cube of the cell's size.
        max_iterations: The quench gives up after this many, and says so.
        follows_size: Whether the tolerance is that default.
        adapts: If not, a shape that needs an adapted mesh is left on its even one.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Quench(tolerance=1e-6)]))
    >>> result.shape.residual < 1e-6
    True
    """

    tolerance: float | None = None
    max_iterations: int = Minimise.max_iterations
    follows_size: bool = field(default=False, repr=False, compare=False)
    adapts: bool = field(default=True, repr=False)

    leaves_minimum = keeps_symmetry = True

    def __post_init__(self) -> None:
        usual = self.tolerance is None or (
            self.follows_size and self.tolerance == Minimise.tolerance
        )
        vars(self).update(
            follows_size=usual, tolerance=Minimise.tolerance if usual else self.tolerance
        )
        require_number("tolerance", self.tolerance, above=0)
        require_count("max_iterations", self.max_iterations, 1)

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        assert self.tolerance is not None
        tolerance = self.tolerance * (1 if self.follows_size else scale_of(shape.cell) ** 3)
        minimise = Minimise(tolerance=tolerance, max_iterations=self.max_iterations)
        if run.starts.spicules:  # an imposed symmetry stays on its saddle
            return run.do(MinimiseEvenly(**vars(minimise), spicules=run.starts.spicules), shape)
        return quench(run, shape, minimise, minimise, self.adapts)

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return QUENCH_SWEEPS * vertices

    def table(self) -> dict[str, Any]:
        tolerance = None if self.follows_size else self.tolerance
        table = {"kind": self.kind, "tolerance": tolerance, "max_iterations": self.max_iterations}
        return table if self.adapts else table | {"adapts": False}


def quench(
    run: Run, shape: Shape, minimise: Minimise, after_a_push: Minimise, adapts: bool = True
) -> Work[Shape]:
    """Minimise. While that ends on a saddle, push the shape off it and minimise again."""
    if not shape.adapted:
        shape = yield from _on_an_even_mesh(run, shape, minimise)
        if needs_adapting(run, shape):
            if not adapts:
                return shape
            shape = as_adapted(shape)
    if shape.adapted:
        shape = yield from run.do(_adapting(minimise), shape)
    shape = yield from run.do(CountModes(), shape)
    for _ in range(_MOST_SADDLES):
        if not shape.unstable_modes:
            break
        if (lower := (yield from _below(run, shape, replace(after_a_push, cost=0)))) is None:
            break
        shape = lower
    return shape


def _on_an_even_mesh(run: Run, shape: Shape, minimise: Minimise) -> Work[Shape]:
    """It ends early where an adapted mesh is to go on."""
    brief = replace(minimise, hands_over=may_adapt(run, shape))
    if shape.fluid:
        stiff, rough = max(STIFF_MESH, minimise.mesh_stiffness), max(0.01, minimise.tolerance)
        first = replace(brief, mesh_stiffness=stiff, tolerance=rough, max_iterations=300, cost=0)
        shape = yield from run.do(first, shape)
        if is_unresolved(run, shape):
            return shape
    shape = yield from run.do(brief, shape)
    if brief.hands_over and not shape.converged and clumping_of(shape):
        shape = yield from run.do(replace(minimise, cost=0), shape)
    return shape


def _adapting(minimise: Minimise) -> Adapt:
    names = {part.name for part in fields(Adapt)}
    return Adapt(**{name: value for name, value in vars(minimise).items() if name in names})


def _below(run: Run, saddle: Shape, minimise: Minimise) -> Work[Shape | None]:
    """The first better shape that a push along the saddle's lowest mode leads to."""
    fluid = saddle.fluid and not saddle.adapted
    for mode in (yield from run.do(SoftestModes(1), saddle)):
        for size in _FLUID_PUSHES if fluid else _PUSHES:
            try:
                shape = yield from run.do(Push(mode, size), saddle)
                shape = yield from run.do(_adapting(minimise) if shape.adapted else minimise, shape)
            except ComputationError:  # as where a push overstretches a chain
                continue
            shape = yield from run.do(CountModes(), shape)
            if _is_better(shape, saddle):
                return shape
            if shape.folds and not fluid:  # the way down ends in pinched necks
                return None
    return None


def _is_better(new: Shape, saddle: Shape) -> bool:
    """Under a load any minimum will do, since its walls may be stiffer, which raises its energy."""
    gain = saddle.energies.total - new.energies.total
    least = _FLUID_GAIN if new.fluid else _GAIN
    if new.unstable_modes == 0:
        return gain > -least or bool(new.loads)
    nearer = gain > 0 and 0 < (new.unstable_modes or 0) < (saddle.unstable_modes or 0)
    return new.converged and (gain > least or nearer)
