"""What is doubtful about a setup that can be run, and about its result."""

from collections.abc import Iterator

from energy.cell import OPTIONAL_GROUPS, Cell
from energy.surface.spheres import mesh_kind
from mcsim.diagnostics.clumping import clumping_of, saddle_advice
from mcsim.diagnostics.demixing import demixed, demixing_warnings
from mcsim.experiments.experiment import Experiment
from mcsim.recipe.records import Result
from mcsim.shapes.resolution import (
    COARSEST,
    COARSEST_FLUID,
    coarseness,
    curvature_drive,
    edge_length,
    spiculation,
    vertices_for,
)
from mcsim.simulation.setup import Setup

_LOOSE = 4.0  # κ/R³: a force that is left is as large as those that shape a vesicle


def _idle_values(cells: list[Cell]) -> Iterator[str]:
    """Warnings of values that were given, but have no effect on any cell of a run."""
    for first, *others in OPTIONAL_GROUPS:
        given = [name for name in others if getattr(cells[0], name) != getattr(Cell, name)]
        if given and not any(getattr(cell, first) for cell in cells):
            yield f"{first} is 0, so there is no effect of {' or '.join(given)}."
    if cells[0].inclusions and not any(c.inclusion_c0 or c.inclusion_coupling for c in cells):
        yield "The inclusions have no effect without inclusion_c0 or inclusion_coupling."


def setup_warnings(setup: Setup) -> list[str]:
    """What is doubtful about a setup, though it can be run."""
    warnings = [remeshed] if (remeshed := setup.starts().given.warning) else []
    cell, vertices = setup.cells_and_meshes()[-1]
    warnings += _idle_values([cell for cell, _ in setup.cells_and_meshes()])
    keeps = setup.given_mesh is not None and not setup.adapt
    if keeps and (setup.vertices or vertices) < setup.first_vertices:
        warnings.append(
            f"The given mesh keeps its {setup.first_vertices:,} vertices; it is never made coarser."
        )
    if setup.given_mesh is not None and setup.mesh == "irregular" != mesh_kind(setup.given_mesh):
        warnings.append("The given mesh keeps its triangles, so it does not become irregular.")
    even = cell if setup.adapt is False else setup.cell  # the last that an even mesh must resolve
    budding = even.skeleton == "none" and coarseness(even, vertices) > COARSEST_FLUID
    if budding and setup.start_sizes is None:
        warnings.append(
            f"A fluid this far from balance forms buds about {4 / curvature_drive(even):.2g} µm "
            f"across, too small for first edges of {edge_length(even, vertices):.2g} µm, so it "
            "will probably not converge. Lower da0, or raise it by a ramp on a mesh that adapts."
        )
    elif not setup.adapt and spiculation(cell) > 2 and coarseness(cell, vertices) > COARSEST:
        warnings.append(
            f"The mesh is too coarse for this cell: edges are {edge_length(cell, vertices):.2g} "
            f"µm long, and spicules may be {4 / curvature_drive(cell):.2g} µm across. "
            f"It would take about {vertices_for(cell):,} vertices."
        )
    warnings += [c for s in setup.stages if isinstance(s, Experiment) for c in s.data_warnings]
    for cell, _ in setup.cells_and_meshes():
        warnings += _material_warnings(cell, edge_length(cell, vertices))
    return list(dict.fromkeys(warnings))


def _material_warnings(cell: Cell, edge: float) -> Iterator[str]:
    yield from demixing_warnings(cell, edge)
    if cell.defects and cell.defect_radius < edge:
        yield (
            f"The defects' radius of {cell.defect_radius:g} µm is less than an edge of the mesh, "
            f"{edge:.2g} µm, so some may fall between its vertices; use more vertices."
        )


def result_warnings(result: Result, symmetric: bool) -> Iterator[str]:
    """What is doubtful about a run's shapes and averages."""
    shape, others = result.shape, (*result.metastable, *result.path)
    if shape.minimum and not symmetric and (clumping := clumping_of(shape)):
        yield f"The spicules have clumped: {clumping}"
    if shape.minimum and not shape.converged:
        yield f"The shape did not converge: {shape.reason}."
    if abrupt := next(filter(None, map(demixed, (shape, *others))), None):
        yield abrupt
    if shape.converged and shape.folds:
        yield (
            "A neck has closed as far as the mesh allows. In a continuum it would shrink to a "
            "point, so its width means nothing and the energy is uncertain by a few κ for each."
        )
    elif shape.converged and shape.closed:
        yield (
            "A neck has closed. In the model it would shrink to a point; it is held at about a "
            "thousandth of the cell's radius, and the unstable modes are not counted."
        )
    if shape.minimum and shape.contacts and not (shape.converged and (shape.folds or shape.closed)):
        yield (
            f"Self-avoidance holds {shape.contacts} pairs of vertices apart, so the narrowest gap "
            "or neck is set by the mesh; check it with more vertices."
        )
    free = shape.converged and not shape.folds and not shape.closed
    if free and not shape.adapted and shape.residual * shape.cell.radius**3 > _LOOSE:
        yield (
            "The quench's tolerance is too loose for a cell of this size, so the shape may be far "
            "from its minimum; leave the tolerance out, or lower it."
        )
    if free and shape.unstable_modes is None:
        yield (
            "The unstable modes could not be counted, so the shape may be a saddle; "
            "`echinocyte stability` gives the cause."
        )
    for one in () if symmetric else (shape, *others):
        if one.unstable_modes:
            yield (
                f"The result {one.origin}, at {one.energies.total:.2f} κ, is a saddle that the run "
                f"did not get off (unstable modes: {one.unstable_modes}). {saddle_advice(one)}"
            )
    sizes = {len(one.surface.positions) for one in result.metastable if not one.adapted}
    if sizes - {len(shape.surface.positions)}:
        yield (
            f"The metastable shapes have {min(sizes):,} vertices, so their energies compare with "
            "each other but not with that of the result."
        )
    unsound = sum(point.minimum and not point.converged for point in result.path)
    if unsound:
        yield f"{unsound} of the ramp's {len(result.path)} shapes did not converge."
    for averages in result.averages:
        doubtful = [name for name, value in averages.values.items() if not value.reliable]
        if doubtful:
            yield (
                f"The sampling was too short for trustworthy error bars of {', '.join(doubtful)}; "
                "use more sweeps."
            )
