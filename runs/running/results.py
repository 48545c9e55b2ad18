"""From a simulation's result to its meshes, its tables and its summary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from energy.shedding import before_shedding
from mcsim.measuring.material import MATERIAL_KEYS
from mcsim.measuring.measurement import measure
from mcsim.recipe.records import Result, Shape
from runs.files.atomic import write_atomically
from runs.files.json import to_json
from runs.files.tables import Row, write_csv
from runs.folder import layout
from runs.folder.mesh_free import write_mesh_free
from runs.folder.reading import is_trusted, unconverged_rows
from runs.meshes.writing import write_membrane
from runs.running.experiments import write_experiments
from runs.version import program_version

SHAPE_COLUMNS = (
    *("shape_class", "n_spicules", "body_radius_um", "spicule_height_um", "spicule_base_width_um"),
    *("bald_fraction", "diameter_um", "thickness_um", "area_um2", "volume_um3", "delta_a"),
    *("c0_eff_per_um", "self_intersections", "converged", "vertices", "contacts", "folds"),
    *("unstable_modes", "buds", "invaginations", "bud_radius_um", "neck_radius_um"),
)
ENTRY_COLUMNS = "entry_pressure_pa", "entry_finding"
_SHED = "vesicles", "area_um2", "volume_um3"


def write_results(folder: Path, result: Result) -> None:
    """Store every shape with its measurements; the summary comes last, and marks the end."""
    write_membrane(folder / layout.SHAPE, result.shape, result.measurement.fields)
    summary = result.summary() | {"format": layout.FORMAT, "program": program_version()}
    summary["metastable"] = [
        _other_minimum(folder, f"{layout.METASTABLE}/{number:03d}.vtp", shape, result.shape)
        for number, shape in enumerate(result.metastable, 1)
    ]
    annealed = result.annealed
    summary["annealed"] = annealed and _other_minimum(
        folder, layout.ANNEALED, annealed, result.shape
    )
    summary["mesh_free"] = result.mesh_free and write_mesh_free(folder, result.mesh_free)
    if result.path:
        write_csv(folder / layout.RAMP_TABLE, _ramp_rows(folder, result))
    if result.experiments:
        summary |= write_experiments(folder, result)
    write_atomically(folder / layout.SUMMARY, to_json(summary) + "\n")


def result_row(summary: Mapping[str, Any]) -> Row:
    """The columns that every table of shapes has."""
    energies = {f"energy_{term}_kappa": value for term, value in summary["energy_kappa"].items()}
    status = "done" if is_trusted(summary) and not unconverged_rows(summary) else "unconverged"
    columns = (*SHAPE_COLUMNS, *(key for key in (*MATERIAL_KEYS, *ENTRY_COLUMNS) if key in summary))
    shed = {f"shed_{key}": summary["shed"][key] for key in _SHED if summary.get("shed")}
    forces = {f"conjugate_{k}": value for k, value in summary.get("conjugate_forces", {}).items()}
    measured = {key: summary.get(key) for key in columns}
    return {"status": status} | measured | energies | shed | forces


def _store(folder: Path, name: str, shape: Shape) -> dict[str, Any]:
    measured = measure(shape)
    write_membrane(folder / name, shape, measured.fields)
    return shape.summary(measured) | {"file": name}


def _other_minimum(folder: Path, name: str, shape: Shape, final: Shape) -> Row:
    about = _store(folder, name, shape)
    # A later stage may have changed the cell or the mesh, or heated the shape.
    same_mesh = shape.surface.topology.n_vertices == final.surface.topology.n_vertices
    comparable = final.minimum and same_mesh and shape.cell == final.cell
    return result_row(about) | {
        "above_kappa": shape.energies.total - final.energies.total if comparable else None,
        "cell": shape.cell.as_dict(),
        "origin": shape.origin,
        "file": about["file"],
    }


def _ramp_rows(folder: Path, result: Result) -> list[Row]:
    rows, steps = [], zip(result.legs, result.path, strict=True)
    for number, ((leg, parameter), shape) in enumerate(steps, 1):
        about = _store(folder, f"{layout.RAMP}/{number:03d}.vtp", shape)
        value = before_shedding(shape.cell).parameter(parameter)
        place = {"leg": leg, "parameter": parameter, "value": value}
        rows.append(place | result_row(about) | {"file": about["file"]})
    return rows
