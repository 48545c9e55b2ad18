"""`echinocyte measure`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from runs.cli.flags.images import NO_FLAT_FLAGS, NO_IMAGE_FLAGS, FlatFlags, ImageFlags, reading
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Count, Json, Name, Overwrite
from runs.cli.reports.cells import cell_report, cells_report
from runs.cli.reports.report import Report

if TYPE_CHECKING:
    from energy.surface.topology import Floats, Surface
    from mcsim.measuring.measurement import Measurement
    from runs.folder.reading import LoadedShape

File = Annotated[Path | None, Parameter(metavar="FILE")]


def measure(
    *paths: Annotated[Path, Parameter(name="SOURCE")],
    fit_area: bool = False,
    reference: Name = None,
    table: File = None,
    sheet: File = None,
    slices: File = None,
    fields: File = None,
    spicules: File = None,
    buds: File = None,
    fragility: File = None,
    cell: CellFlags = NO_CELL_FLAGS,
    image: ImageFlags = NO_IMAGE_FLAGS,
    flat: FlatFlags = NO_FLAT_FLAGS,
    workers: Count = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Measure the geometry, spicules, class and energies of each cell in runs, meshes or stacks.

    Args:
        paths: Image stacks or flat pictures; meshes, whose coordinates are taken as µm; folders of
            these; or run folders, which bring their cell.
        fit_area: First scale the mesh to the cell's area.
        reference: The stress-free shape, if not the stored one: a mesh, sphere or oblate:0.95.
        table: Write a row for each cell to this .csv file.
        sheet: Draw all the cells, with their classes, to this picture.
        slices: Draw each cell's surface on its stack's slices, to this picture.
        fields: Write one cell's surface with its fields to this .vtp, .vtu, .vtk or .ply file.
        spicules: Write a row for each spicule to this .csv file.
        buds: Write a row for each bud and invagination to this .csv file.
        fragility: Write the cells' curve of osmotic fragility to this .csv file, or draw it to
            this picture.
        workers: Cells at a time. Default: one for each core.
    """
    from energy.errors import InputError
    from runs.console.notes import warnings_given
    from runs.console.signals import Stopped
    from runs.imaging.cells import Reader
    from runs.imaging.journal import Journal, journal_of
    from runs.imaging.outputs import Outputs
    from runs.imaging.survey import Survey
    from runs.imaging.workers import Workers

    if not paths:
        raise InputError("There is nothing to measure; give a stack, a mesh or a run folder.")
    unused = {"fit_area": fit_area or None, "reference": reference, "fields": fields}
    options, view = reading(image, flat, unused | dict(spicules=spicules, buds=buds) | vars(cell))
    outputs = Outputs(table, sheet, slices, fields, spicules, buds, fragility)
    code = cell.terms.read_text(errors="replace") if cell.terms and cell.terms.is_file() else None
    request = repr([options, view, unused, cell, code, sorted(outputs.wanted - {"picture"})])
    journal = Journal(table and journal_of(table), request)
    outputs.check(overwrite, paths, journal.stopped)
    measured = partial(_measured, fit_area=fit_area, asked=reference, flags=cell)
    reader = Reader(
        options=options, view=view, measure=measured, fields=fields, wanted=outputs.wanted
    )
    with Workers(workers) as pool:
        survey = Survey(paths, reader)
        general = warnings_given()
        if survey.alone is not None:
            [row] = cells = outputs.gather([survey.only()], many=False)
            report = cell_report({k: row[k] for k in row if k not in ("source", "body")})
        elif fields:
            raise InputError(
                "--fields is for one cell; give one source, and if need be its --body."
            )
        else:
            try:
                cells = outputs.gather(survey.cells(pool, journal, outputs.pictures))
            except Stopped as stop:
                advice = " Give the same command again to go on." * bool(table)
                raise Stopped(stop.status - 128, f"Stopped.{advice}") from None
            report = cells_report(cells)
    outputs.draw(reader)
    journal.remove()
    if fragility:
        from runs.cli.reports.fragility import with_fragility

        report = with_fragility(report, cells, fragility)
    if not (more := [*general, *outputs.warnings, *outputs.failures]):
        return report
    data = {**report.data, "warnings": [*report.data.get("warnings", ()), *more]}
    return Report(data, report.text, report.status or int(bool(outputs.failures)))


def _measured(
    shape: "LoadedShape", fit_area: bool, asked: str | None, flags: CellFlags
) -> tuple["Measurement", list[str]]:
    """The measurement, and the warnings that come of how the mesh and its reference were taken."""
    from energy.membrane import Membrane
    from energy.surface.geometry import area, with_area
    from mcsim.measuring.measurement import cell_for, measure
    from runs.meshes.units import size_warning

    cell, notes = flags.for_shape(shape)
    surface = with_area(shape.surface, cell.area) if fit_area else shape.surface
    warnings = [*notes, *filter(None, [size_warning(surface, cell.area)])]
    scaled = shape.scaled((area(surface) / area(shape.surface)) ** 0.5)
    rest_area = cell_for(surface, cell).area / cell.gamma
    if asked is not None and cell.skeleton != "none":
        reference = _named_reference(asked, surface, rest_area, warnings)
    elif shape.reference is None:
        reference = None
    elif flags.gamma is not None:
        reference = with_area(surface.moved(shape.reference), rest_area).positions
    else:  # the skeleton keeps the prestress that it was stored with
        reference = scaled.reference
    membrane = Membrane(surface, cell, reference, observation=shape.observation, sizes=scaled.sizes)
    return measure(membrane), warnings


def _named_reference(
    asked: str, surface: "Surface", rest_area: float, warnings: list[str]
) -> "Floats":
    from energy.errors import InputError
    from mcsim.remesh.mapping import same_triangles
    from mcsim.shapes.starts import stress_free
    from runs.config.layers import parse_layer
    from runs.sources import load_shape

    named = parse_layer({"reference": asked})["reference"]
    if isinstance(named, str):
        relaxed: str | Surface = named
    elif named is not None and named.exists():
        relaxed = load_shape(named).surface
    else:
        raise InputError(f"--reference is {asked!r}; give a mesh, sphere or oblate:0.95.")
    if isinstance(relaxed, str) or not same_triangles(surface, relaxed):
        warnings.append(
            "The reference does not say where each vertex belongs, so the skeleton was spread "
            "evenly over the shape. Its energy and strains are not the relaxed ones; "
            "`simulate --start` relaxes them."
        )
    return stress_free(surface, relaxed, rest_area)
