"""The files, the summary and the columns of a run's minimum without the mesh."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcsim.smooth.report import TOO_CLOSE, MeshFree
from runs.files.tables import Row, write_csv
from runs.folder import layout
from runs.meshes.writing import write_membrane

_MEASURED = (
    *("n_spicules", "body_radius_um", "spicule_height_um", "diameter_um", "pressure_pa"),
    *("tension_un_per_m", "delta_a", "c0_eff_per_um"),
)


def write_mesh_free(folder: Path, found: MeshFree) -> dict[str, Any]:
    """Store each count's surface, and their table. Gives the key `mesh_free` of the summary."""
    summary, lowest = found.summary(), found.minima[0]
    for minimum, row in zip(found.minima, summary["minima"], strict=True):
        other = f"{layout.MINIMA}/{minimum.n_spicules:03d}.vtp"
        row["file"] = layout.MESH_FREE if minimum is lowest else other
        # A coarser mesh lacks over 1% of the area, and is not the cell's.
        write_membrane(folder / row["file"], minimum.membrane())
    if len(found.minima) > 1:
        write_csv(folder / layout.MINIMA_TABLE, minima_rows(summary))
    return summary | {"file": layout.MESH_FREE}


def quoted(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A run's summary, with the numbers without the mesh in place of the mesh's if it has them."""
    found = summary.get("mesh_free")
    return {**summary, **{key: found.get(key) for key in (*_MEASURED, "energy_kappa") if found}}


def errors_of(mesh_free: Mapping[str, Any]) -> dict[str, Any]:
    """The errors, nested as the values are."""
    errors = mesh_free["errors"]
    return {**errors, "energy_kappa": {"total": errors["energy_kappa"]}}


def minima_rows(mesh_free: Mapping[str, Any]) -> list[Row]:
    """F against the number of spicules, from the key `mesh_free` of a summary."""
    lowest = mesh_free["minima"][0]
    standing = dict.fromkeys(mesh_free["too_close"], "too close to call")
    standing[lowest["n_spicules"]] = "lowest"
    return [
        {key: row[key] for key in ("n_spicules", "energy_kappa", "error_kappa")}
        | {"above_kappa": row["energy_kappa"] - lowest["energy_kappa"]}
        | {"standing": standing.get(row["n_spicules"], "higher")}
        | {key: row[key] for key in ("degree", "file")}
        for row in sorted(mesh_free["minima"], key=lambda row: row["n_spicules"])
    ]


def mesh_free_columns(mesh_free: Mapping[str, Any] | None) -> Row:
    """Those of a sweep's table. They are empty for a run that has no answer without the mesh."""
    found = mesh_free or {}
    errors, energies = found.get("errors", {}), found.get("energy_kappa", {"total": None})
    row: Row = {}
    for key in _MEASURED:
        row |= {key: found.get(key), f"{key}_error": errors.get(key)}
    row |= {f"energy_{term}_kappa": value for term, value in energies.items()}
    row |= {"energy_total_kappa_error": errors.get("energy_kappa"), "degree": found.get("degree")}
    row["too_close"] = " ".join(map(str, found.get("too_close", ()))) or None
    return {f"mesh_free_{key}": value for key, value in row.items()}


def verdict(mesh_free: Mapping[str, Any]) -> str:
    """Which numbers of spicules the energy cannot tell from the lowest, in words."""
    lowest, close = mesh_free["n_spicules"], mesh_free["too_close"]
    others = "and no other count is too close to call"
    if close:
        *first, last = map(str, close)
        counts = f"{', '.join(first)} and {last} are" if first else f"{last} is"
        others = f"but {counts} too close to call: within {TOO_CLOSE:g} κ of it, given the errors"
    return (
        f"The lowest has {lowest} spicules, {others}.\n"
        "A real cell may rest in any of the low minima."
    )
