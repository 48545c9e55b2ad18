"""The numbers of Figure 6: cells with even spicules on each mesh, beside the theory's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from axisym import Spicule
from axisym.branch import GEOMETRIES
from mcsim.measuring.agreement import profile_distance, rms
from mcsim.measuring.measurement import Measurement
from runs.files.tables import Row
from runs.folder.mesh_free import errors_of
from runs.paper.theory import CELL, solved

# Each column's heading and its decimals.
_COLUMNS = {
    "body_radius_um": ("R₀ (µm)", 3),
    "spicule_height_um": ("height (µm)", 3),
    "energy_bending_kappa": ("bending (κ)", 1),
    "energy_area_difference_kappa": ("area difference (κ)", 1),
    "energy_skeleton_kappa": ("skeleton (κ)", 1),
    "energy_total_kappa": ("F (κ)", 1),
    "pressure_pa": ("P (Pa)", 3),
    "tension_un_per_m": ("Σ (µN/m)", 3),
    "profile_rms_um": ("profile RMS (µm)", 3),
}


def table_rows(summary: Mapping[str, Any], finest: Measurement) -> list[Row]:
    """A row for each mesh of a run, their limit, the answer without them, and each geometry."""
    n = finest.n_spicules
    rows = [*_on_meshes(summary), *_without_mesh(summary.get("mesh_free"))]
    for geometry in GEOMETRIES:
        theory = solved(CELL, n, geometry)
        distance = {"profile_rms_um": profile_rms(finest, theory)}
        rows.append({"source": f"theory, {geometry}"} | _numbers(theory.summary()) | distance)
    return [{"n_spicules": n, "source": "", "vertices": None} | row for row in rows]


def profile_rms(shape: Measurement, theory: Spicule) -> float:
    """The RMS distance in µm between the profiles of a shape's spicules and the theory's."""
    curve = theory.r + 1j * theory.z
    return rms([profile_distance(each.r + 1j * each.z, curve) for each in shape.spicules])


def best_value(summary: Mapping[str, Any], key: str) -> float:
    """A column's value without the mesh, or else extrapolated, or that on the run's only mesh."""
    if found := summary.get("mesh_free"):
        return float(_numbers(found)[key])
    limits = (summary.get("continuum") or {}).get("limits", {})
    return float(limits[key]["value"] if key in limits else _numbers(summary)[key])


def markdown(rows: Sequence[Row]) -> str:
    """The rows as a table."""
    lines = [["n_s", "source", *(heading for heading, _ in _COLUMNS.values())]]
    lines.append(["---"] * 2 + ["--:"] * len(_COLUMNS))
    for row in rows:
        source = f"3D, {row['vertices']:,}" if row["vertices"] else row["source"]
        numbers = (
            "" if row.get(key) is None else f"{row[key]:.{digits}f}".replace("-", "−")
            for key, (_, digits) in _COLUMNS.items()
        )
        lines.append([str(row["n_spicules"]), source, *numbers])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _on_meshes(summary: Mapping[str, Any]) -> Iterator[Row]:
    if not (continuum := summary.get("continuum")):
        yield {"source": "3D", "vertices": summary["vertices"]} | _numbers(summary)
        return
    limits = {key: continuum["limits"][key] for key in _COLUMNS if key in continuum["limits"]}
    for index, vertices in enumerate(continuum["vertices"]):
        values = {key: limit["meshes"][index] for key, limit in limits.items()}
        yield {"source": "3D", "vertices": vertices} | values
    for source, part in (("3D, extrapolated", "value"), ("its error", "error")):
        yield {"source": source} | {key: limit[part] for key, limit in limits.items()}


def _without_mesh(found: Mapping[str, Any] | None) -> Iterator[Row]:
    if found:
        yield {"source": "3D, mesh-free"} | _numbers(found)
        yield {"source": "the series' error"} | _numbers(errors_of(found))


def _numbers(summary: Mapping[str, Any]) -> Row:
    energies = {f"energy_{term}_kappa": value for term, value in summary["energy_kappa"].items()}
    return {key: {**summary, **energies}.get(key) for key in _COLUMNS}
