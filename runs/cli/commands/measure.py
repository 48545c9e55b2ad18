"""`echinocyte measure`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from runs.cli.flags.images import NO_FLAT_FLAGS, NO_IMAGE_FLAGS, FlatFlags, ImageFlags
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Name, Overwrite, given_flags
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
    """
    from energy.errors import InputError
    from runs.console.notes import warnings_given
    from runs.imaging.flat import survey_flat
    from runs.imaging.survey import Outputs, survey
    from runs.values.images import flat_options, flat_view

    if not paths:
        raise InputError("There is nothing to measure; give a stack, a mesh or a run folder.")
    outputs = Outputs(table, sheet, slices, fields, spicules, buds, fragility)
    outputs.check(overwrite, paths)
    if view := flat_view(given_flags(flat)):
        unused = {"fit_area": fit_area or None, "reference": reference, "fields": fields}
        unused |= {"spicules": spicules, "buds": buds, **given_flags(cell)}
        unused |= {key: getattr(image, key) for key in ("z_scale", "smooth", "stain", "axes")}
        if named := [key.replace("_", "-") for key, value in unused.items() if value is not None]:
            raise InputError(f"A flat picture gives no 3D shape; leave out --{', --'.join(named)}.")
        cells = survey_flat(paths, flat_options(given_flags(image)), view, outputs)
    else:
        measured = partial(_measured, fit_area=fit_area, asked=reference, flags=cell)
        cells = survey(paths, image.options(), measured, outputs)
    report = cells_report(cells) if "source" in cells[0] else cell_report(cells[0])
    if fragility:
        from runs.cli.reports.fragility import with_fragility

        report = with_fragility(report, cells, fragility)
    left_out = [line for line in warnings_given() if "Left out:" in line]
    if not (outputs.failures or left_out):
        return report
    warnings = [*report.data.get("warnings", ()), *left_out, *outputs.failures]
    status = report.status or int(bool(outputs.failures))
    return Report({**report.data, "warnings": warnings}, report.text, status)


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
