"""`echinocyte compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from runs.cli.flags.shared import Json, Name, Overwrite, TermsFile
from runs.cli.reports.cells import LABELS
from runs.cli.reports.report import Report, table
from runs.console.notes import note, warn
from runs.files.json import to_json

if TYPE_CHECKING:
    from runs.comparison import Comparison

_FILES = ("comparison.json", "spicules.csv", "profiles.csv", "profiles.png", "cells.png")


def compare(
    *folders: Path,
    out: Path | None = None,
    boundary: Name = "A",
    geometry: Name = "paper",
    terms: TermsFile = None,
    mesh_free: Annotated[bool, Parameter(negative="--no-mesh-free", show_default=False)] = True,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Set simulated spicules beside the axisymmetric theory's, for the same cell and law.

    Args:
        folders: Run folders of one cell, or the folder of a sweep over seeds.
        out: A folder for the pictures, the profiles and a table of the spicules.
        boundary: The theory's boundary condition: at A, between two spicules, or at B, amid three.
        geometry: The theory's geometry: paper; exact, which counts no area or volume twice; or
            tiled, which also has no gaps and a spherical skeleton, and is nearest to 3D.
        terms: The file of the runs' law, if that is one of your own.
        mesh_free: Take a run's numbers and surface without the mesh, if it has them (the default).
    """
    from axisym.branch import require_geometry
    from energy.errors import InputError
    from runs import comparison
    from runs.folder.overwriting import require_room

    if not folders:
        raise InputError("No run is given; name one or more folders of `echinocyte simulate`.")
    point, geometry = str(boundary).upper(), str(geometry).strip().lower()
    require_geometry(point, geometry)
    if out is not None:
        require_room(out, overwrite=True)
        if not overwrite and (held := [name for name in _FILES if (out / name).exists()]):
            raise InputError(f"{out / held[0]} exists; choose another --out, or add --overwrite.")
    distinct = {folder.resolve(): folder for folder in folders}
    result = comparison.compare(
        *distinct.values(), boundary=point, geometry=geometry, terms=terms, mesh_free=mesh_free
    )
    summary = result.summary()
    for warning in result.warnings:
        warn(warning)
    text = _text(summary)
    if out is not None:
        _write(result, summary, out)
        text.append(f"Wrote {', '.join(_FILES)} in {out}.")
    return Report(summary, text)


def _write(result: "Comparison", summary: dict[str, Any], out: Path) -> None:
    from runs.files.atomic import replacing, write_atomically
    from runs.files.tables import write_csv
    from runs.folder.lock import locked
    from viz import Specimen, save_comparison

    numbers, spicules, profiles, overlay, cells = (out / name for name in _FILES)
    name = result.lowest()
    lowest = Specimen(result.shapes[name].surface, mesh_free=result.mesh_free.get(name))
    with locked(out):
        write_atomically(numbers, to_json(summary) + "\n")
        write_csv(spicules, result.spicule_rows())
        write_csv(profiles, result.profile_rows())
        with replacing(overlay) as partial:
            result.save_picture(partial)
        with replacing(cells) as partial:
            hint = save_comparison(lowest, result.counterpart, partial)
    if hint:
        note(hint)


def _text(summary: dict[str, Any]) -> list[Any]:
    simulated, at_count = summary["simulated"], summary["axisymmetric_at_simulated_count"] or {}
    columns = {"3D": simulated}
    if errors := simulated["errors"]:
        columns["error"] = errors
    columns |= {"SD of runs": simulated["spread"], "theory": summary["axisymmetric"]}
    columns["theory at the 3D count"] = at_count
    keys = [key for key in LABELS if key in simulated]
    rows = [[LABELS[key], *(column.get(key) for column in columns.values())] for key in keys]
    for term in simulated["energy_kappa"]:
        values = (column.get("energy_kappa", {}).get(term) for column in columns.values())
        rows.append([f"{term.replace('_', ' ')} energy (κ)", *values])
    distances = summary["profile_rms_um"], at_count.get("profile_rms_um")
    rows.append(
        ["RMS distance from the 3D profiles (µm)", *[None] * (len(columns) - 2), *distances]
    )
    count, cell = len(summary["shapes"]), summary["cell"]
    smooth = sum(shape["mesh_free"] for shape in summary["shapes"])
    source = {0: "those on the mesh", count: "those without the mesh"}.get(
        smooth, f"without the mesh for {smooth} of the runs, and on the mesh for the rest"
    )
    return [
        f"{count} run{'s' * (count != 1)} at Δa₀ = {cell['da0']:g}, {cell['skeleton']} skeleton; "
        f"the theory has the {summary['geometry']} geometry",
        table(rows, ("", *columns)),
        f"The 3D numbers and profiles are {source}.",
        f"The 3D spicules depart from axisymmetry by {summary['asymmetry_um']:.2g} µm (RMS).",
    ]
