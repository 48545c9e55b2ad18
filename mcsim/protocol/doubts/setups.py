"""What is doubtful about a setup that can be run."""

from collections.abc import Iterator

from energy.cell import DEFECT_FIELDS, SPECIES_FIELDS, Cell
from energy.surface.spheres import mesh_kind
from mcsim.protocol.doubts.demixing import demixing_warnings
from mcsim.protocol.resolution import (
    COARSEST,
    COARSEST_FLUID,
    coarseness,
    curvature_drive,
    edge_length,
    spiculation,
    vertices_for,
)
from mcsim.protocol.setup import Setup


def _idle_values(cells: list[Cell]) -> Iterator[str]:
    """Warnings of values that were given, but have no effect on any cell of a run."""
    for first, *others in (DEFECT_FIELDS, SPECIES_FIELDS):
        given = [name for name in others if getattr(cells[0], name) != getattr(Cell, name)]
        if given and not any(getattr(cell, first) for cell in cells):
            yield f"{first} is 0, so there is no effect of {' or '.join(given)}."
    if cells[0].inclusions and not any(c.inclusion_c0 or c.inclusion_coupling for c in cells):
        yield "The inclusions have no effect without inclusion_c0 or inclusion_coupling."


def setup_warnings(setup: Setup) -> list[str]:
    """What is doubtful about a setup, though it can be run."""
    warnings = [remeshed] if (remeshed := setup.starts().given.warning) else []
    cell, vertices = setup.course()[-1]
    warnings += _idle_values([cell for cell, _ in setup.course()])
    if setup.given_mesh is not None and (setup.vertices or vertices) < setup.first_vertices:
        warnings.append(
            f"The given mesh keeps its {setup.first_vertices:,} vertices; it is never made coarser."
        )
    if setup.given_mesh is not None and setup.mesh == "irregular" != mesh_kind(setup.given_mesh):
        warnings.append("The given mesh keeps its triangles, so it does not become irregular.")
    if cell.skeleton == "none" and coarseness(cell, vertices) > COARSEST_FLUID:
        warnings.append(
            f"A fluid this far from balance forms buds about {4 / curvature_drive(cell):.2g} µm "
            f"across, too small for edges of {edge_length(cell, vertices):.2g} µm, so it will "
            "probably not converge. Lower da0, or use many more vertices."
        )
    elif spiculation(cell) > 2 and coarseness(cell, vertices) > COARSEST:
        warnings.append(
            f"The mesh is too coarse for this cell: edges are {edge_length(cell, vertices):.2g} "
            f"µm long, and spicules may be {4 / curvature_drive(cell):.2g} µm across. "
            f"It would take about {vertices_for(cell):,} vertices."
        )
    for cell, _ in setup.course():
        warnings += _material_warnings(cell, edge_length(cell, vertices))
    return list(dict.fromkeys(warnings))


def _material_warnings(cell: Cell, edge: float) -> Iterator[str]:
    yield from demixing_warnings(cell, edge)
    if cell.defects and cell.defect_radius < edge:
        yield (
            f"The defects' radius of {cell.defect_radius:g} µm is less than an edge of the mesh, "
            f"{edge:.2g} µm, so some may fall between its vertices; use more vertices."
        )
