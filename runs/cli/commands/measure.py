"""`echinocyte measure`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Name, Overwrite
from runs.cli.reports.report import Report, table
from runs.console.notes import note, warn

if TYPE_CHECKING:
    from energy.surface.topology import Floats, Surface
    from mcsim.measuring.measurement import Measurement

_ROWS = {
    "shape_class": "class",
    "n_spicules": "spicules",
    "body_radius_um": "body radius R₀ (µm)",
    "spicule_height_um": "spicule height (µm)",
    "spicule_base_width_um": "base width (µm)",
    "spicule_spacing_um": "spacing of bases (µm)",
    "coordination": "neighbours",
    "bald_fraction": "bald fraction",
    "diameter_um": "diameter (µm)",
    "thickness_um": "thickness (µm)",
    "centre_thickness_um": "thickness at the centre (µm)",
    "cup_closure": "closure of the cup",
    "area_um2": "area (µm²)",
    "volume_um3": "volume (µm³)",
    "reduced_volume": "reduced volume",
    "sphericity": "sphericity",
    "delta_a": "area difference Δa",
    "c0_eff_per_um": "effective C₀ (µm⁻¹)",
    "pressure_pa": "pressure P (Pa)",
    "tension_un_per_m": "tension Σ (µN/m)",
    "self_intersections": "self-intersections",
}
_SPICULE_COLUMNS = (
    *("spicule", "height_um", "base_width_um", "asymmetry_um", "coordination"),
    *("tip_x_um", "tip_y_um", "tip_z_um", "axis_x", "axis_y", "axis_z"),
)


def measure(
    path: Annotated[Path, Parameter(name="MESH_OR_DIR")],
    /,
    *,
    fit_area: bool = False,
    reference: Name = None,
    fields: Path | None = None,
    spicules: Path | None = None,
    cell: CellFlags = NO_CELL_FLAGS,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Measure the geometry, spicules, class and energies of any closed mesh, or of a run.

    Args:
        path: A mesh, whose coordinates are taken as µm, or a run folder, which brings its cell.
        fit_area: First scale the mesh to the cell's area.
        reference: The stress-free shape, if not the stored one: a mesh, sphere or oblate:0.95.
        fields: Write the surface with its fields to this .vtp, .vtu, .vtk or .ply file.
        spicules: Write a row for each spicule to this .csv file.
    """
    from runs.files.tables import write_csv
    from runs.meshes.writing import ARRAY_SUFFIXES, write_mesh

    _check_output("--fields", fields, ARRAY_SUFFIXES, overwrite)
    _check_output("--spicules", spicules, (".csv",), overwrite)
    result, warnings = _measured(path, fit_area, reference, cell)
    warnings += result.warnings
    summary = result.summary() | {"cell": result.cell.as_dict(), "warnings": warnings}
    for warning in warnings:
        warn(warning)
    if fields is not None:
        stored = {} if result.reference is None else {"reference": result.reference}
        write_mesh(fields, result.surface, result.fields | stored)
    if spicules is not None:
        write_csv(spicules, result.spicule_rows(), _SPICULE_COLUMNS)
    return Report(summary, _text(summary))


def _check_output(flag: str, path: Path | None, suffixes: tuple[str, ...], overwrite: bool) -> None:
    from energy.errors import InputError

    if path is None:
        return
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{flag} is {path}; give a file that ends in {' or '.join(suffixes)}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another {flag}, or add --overwrite.")


def _measured(
    path: Path, fit_area: bool, asked: str | None, flags: CellFlags
) -> tuple["Measurement", list[str]]:
    """The measurement, and the warnings that come of how the mesh and its reference were taken."""
    from energy.surface.geometry import area, with_area
    from mcsim.measuring.measurement import Measurement, cell_for
    from runs.folder.reading import load_shape
    from runs.meshes.units import size_warning

    shape = load_shape(path)
    for mended in shape.notes:
        note(f"{path}: {mended}")
    cell = flags.resolve(base=shape.cell)
    surface = with_area(shape.surface, cell.area) if fit_area else shape.surface
    warnings = [hint] if (hint := size_warning(surface, cell.area)) else []
    rest_area = cell_for(surface, cell).area / cell.gamma
    if asked is not None and cell.skeleton != "none":
        reference = _named_reference(asked, surface, rest_area, warnings)
    elif shape.reference is None:
        reference = None
    elif flags.gamma is not None:
        reference = with_area(surface.moved(shape.reference), rest_area).positions
    else:  # the skeleton keeps the prestress that it was stored with
        reference = shape.reference * (area(surface) / area(shape.surface)) ** 0.5
    return Measurement(surface, cell, reference), warnings


def _named_reference(
    asked: str, surface: "Surface", rest_area: float, warnings: list[str]
) -> "Floats":
    from energy.errors import InputError
    from mcsim.protocol.shapes.starts import stress_free
    from mcsim.remesh.mapping import same_triangles
    from runs.config.layers import parse_layer
    from runs.folder.reading import load_shape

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


def _text(summary: dict[str, Any]) -> list[Any]:
    values = dict(summary)
    pairs = [f"{many} with {count}" for count, many in summary["coordination"].items()]
    values["coordination"] = ", ".join(pairs) or None
    if not summary["n_spicules"]:
        values["bald_fraction"] = None
    rows = [(label, values[key]) for key, label in _ROWS.items() if values[key] is not None]
    cell, energies = summary["cell"], summary["energy_kappa"]
    rows += [(f"{term.replace('_', ' ')} energy (κ)", value) for term, value in energies.items()]
    text = [
        table(rows),
        f"Energies are for Δa₀ = {cell['da0']:g}, C₀ = {cell['c0']:g} µm⁻¹, "
        f"A = {cell['area']:.5g} µm² and the skeleton law {cell['skeleton']!r}.",
    ]
    if energies["skeleton"] is None:
        text.append("The total leaves out the skeleton, whose energy needs a --reference.")
    return text
