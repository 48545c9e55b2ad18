"""How a run's last minimum is freed of its mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.patterns.local import is_patterned
from mcsim.diagnostics.clumping import CROWD
from mcsim.operations.smoothing import ToMesh, ToSeries, flat_axis, is_flat, is_near, is_round
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.recipe.stage import Work
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.shapes.resolution import SPICULATED, spiculation
from mcsim.smooth.minimum import Smooth
from mcsim.smooth.report import TOO_CLOSE, MeshFree, mesh_free
from mcsim.stages.minima import census_of
from mcsim.stages.quench import Quench
from mcsim.stages.ranking import Rank, relaxed
from mcsim.stages.refine import Refine
from mcsim.stages.walk import Walk, grows_round_bodies, is_walked

_MESH_ERROR = 0.03  # of the bending energy; a mesh cannot rank two minima that are closer
_BALD = 0.1  # of the body; even spicules leave under 0.01
_MOST_TURNS = 5
_WALK_MOVES = 6e7  # the time of the paper's cell's walk, for the progress bar


@dataclass(frozen=True)
class WithoutMesh:
    """Relax a minimum as a series of harmonics, and perhaps look for a lower one.

    Attributes:
        arrangements: How many of each count are grown. With none, the shape stays as it is.
    """

    arrangements: int = 0

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        walks = bool(self.arrangements) and is_walked(shape)
        starts = [shape, *(_rivals(run, shape) if self.arrangements else ())]
        try:
            if walks and run.found.pinched:
                raise ComputationError("the lowest shapes clump, and close their necks")

            # Take the mesh's minimum, and those that the mesh could not tell from it.
            given = yield from _as_series(run, starts)

            # Relax them, and grow the other numbers of spicules.
            if walks:
                minima = yield from run.do(Walk(given, self.arrangements), shape)
            else:
                minima = yield from relaxed(run, shape, given, [])

            # Raise the degree until the lowest is known.
            lowest, *others = yield from run.do(Rank(minima), shape)
        except (ComputationError, InputError) as error:
            run.warn(_no_series(str(error), shape))
            return shape

        # The run's shape becomes the lowest, on the run's own mesh.
        final = yield from _on_the_mesh(run, starts, lowest, walks)
        found, report = run.found, mesh_free([lowest, *others], shape.cell, scale_of(shape.cell))
        found.mesh_free, found.annealed = report, None if final is shape else shape
        found.metastable = [
            one for one in found.metastable if one is not starts[lowest.source or 0]
        ]
        found.warnings += _doubts(report, lowest, final, walks)
        return final

    def cost(self, cell: Cell) -> float:
        """About how long it takes, in Monte Carlo moves."""
        return _WALK_MOVES * (0.2 + self.arrangements) * (spiculation(cell) >= SPICULATED)


def _rivals(run: Run, shape: Shape) -> list[Shape]:
    only_flat = grows_round_bodies(run, shape)
    reach = shape.energies.total + _MESH_ERROR * shape.energies.bending
    near = [x for x in run.found.metastable if x.cell == shape.cell and x.energies.total < reach]
    return [one for one in near if not only_flat or is_flat(one.surface)]


def _as_series(run: Run, starts: list[Shape]) -> Work[list[Smooth]]:
    given = [(yield from run.do(ToSeries(0), starts[0]))]
    for source, start in enumerate(starts[1:], 1):
        try:
            given.append((yield from run.do(ToSeries(source), start)))
        except (ComputationError, InputError) as error:
            run.warn(f"The minimum {start.origin} was not ranked without the mesh, since {error}.")
    return given


def _on_the_mesh(run: Run, starts: list[Shape], lowest: Smooth, walked: bool) -> Work[Shape]:
    start, vertices = starts[lowest.source or 0], len(starts[0].surface.positions)
    if lowest.source is None or (walked and _has_slid(start, lowest)):
        start = yield from _laid_on(run, start, lowest)
    if len(start.surface.positions) < vertices and not start.adapted:
        start = yield from run.do(Refine(vertices=vertices), start)
        start = yield from run.do(Quench(), start)
    return start if start.converged else starts[0]


def _has_slid(start: Shape, lowest: Smooth) -> bool:
    """A mesh pins spicules, so a minimum of its own may have slid far without it."""
    return census_of(start).n_spicules != lowest.spicules or not is_near(start.surface, lowest)


def _laid_on(run: Run, mesh: Shape, lowest: Smooth) -> Work[Shape]:
    """A mesh may lose a spicule that sits badly. Where no place is special, others are tried."""
    free = _is_uniform(mesh) and not mesh.cell.terms
    for turn in [None, *run.random().standard_normal((_MOST_TURNS if free else 0, 3))]:
        laid = yield from run.do(Quench(), (yield from run.do(ToMesh(lowest, turn), mesh)))
        if not laid.converged or census_of(laid).n_spicules == lowest.spicules:
            break
    return laid


def _is_uniform(shape: Shape) -> bool:
    """Whether the skeleton is the same everywhere."""
    rest = fit_ellipsoid(shape.stress_free())
    return bool(rest and rest.is_sphere) and not is_patterned(shape.cell)


def _doubts(report: MeshFree, lowest: Smooth, final: Shape, walked: bool) -> Iterator[str]:
    if (count := census_of(final).n_spicules) != report.n_spicules:
        yield (
            f"The shape has {count} spicules on this mesh, but {report.n_spicules} without it; "
            "quote the latter, or use more vertices."
        )
    elif not is_near(final.surface, lowest):
        yield "Without the mesh the shape moves on to another minimum, which `mesh_free` describes."
    if not lowest.stable:
        yield "Without the mesh, the shape is a saddle that the run did not get off."
    if lowest.error > TOO_CLOSE:
        yield (
            f"The series converges slowly on this shape: at degree {report.degree}, F is still "
            f"uncertain by {lowest.error:.1g} κ."
        )
    counts = [one.n_spicules for one in report.minima]
    if (
        report.n_spicules >= CROWD
        and flat_axis(lowest) is None
        and (bald := report.bald_fraction) > _BALD
    ):
        yield (
            f"Without the mesh the spicules clump, and leave {bald:.0%} of the body bald. Such "
            "shapes have many minima, so their count is not determined; compare a few seeds."
        )
    elif walked and not (is_round(lowest) and min(counts) < counts[0] < max(counts)):
        yield (
            "The spicules do not cover a round body evenly, and can then be arranged in more ways "
            "than a run tries; compare a few seeds, or use --protocol search."
        )
    elif walked and not _is_uniform(final):
        yield (
            "The skeleton is not the same everywhere, so the spicules' places on it matter, and a "
            "run tries only a few; compare a few seeds, or use --protocol search."
        )


def _no_series(reason: str, shape: Shape) -> str:
    way = "add --protocol refine, which repeats them on a finer mesh"
    if shape.history.coarser:
        way = "compare the coarser meshes, as the summary's `continuum` does where it can"
    return (
        f"There is no answer without the mesh, since {reason[:1].lower()}{reason[1:].rstrip('.')}. "
        f"The numbers are those of {len(shape.surface.positions):,} vertices. For their error "
        f"bars, {way}."
    )
