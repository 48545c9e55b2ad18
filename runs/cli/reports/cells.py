"""What `measure` prints, for one cell and for many."""

from collections.abc import Mapping, Sequence
from typing import Any

from runs.cli.reports.report import Report, table

LABELS = {
    "shape_class": "class",
    "sde_score": "place from cup (−1) to echinocyte (1)",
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
    "aspect_ratio": "length over width",
    "cup_closure": "closure of the cup",
    "area_um2": "area (µm²)",
    "volume_um3": "volume (µm³)",
    "reduced_volume": "reduced volume",
    "sphericity": "sphericity",
    "minimum_cylindrical_diameter_um": "narrowest tube (µm)",
    "lysis_mosm": "lyses below (mOsm)",
    "delta_a": "area difference Δa",
    "c0_eff_per_um": "effective C₀ (µm⁻¹)",
    "pressure_pa": "pressure P (Pa)",
    "tension_un_per_m": "tension Σ (µN/m)",
    "self_intersections": "self-intersections",
}
_COLUMNS = {
    **{"source": "source", "body": "body", "shape_class": "class", "sde_score": "score"},
    **{"n_spicules": "spicules", "area_um2": "area (µm²)", "volume_um3": "volume (µm³)"},
    "diameter_um": "diameter (µm)",
}
_FLAT_LABELS = {
    "rim_spicules": "spicules on the rim",
    "rim_spicule_height_um": "their height (µm)",
    "width_um": "width (µm)",
    "greatest_thickness_um": "greatest thickness (µm)",
    "projected_area_um2": "projected area (µm²)",
    "perimeter_um": "perimeter (µm)",
    "circularity": "circularity",
    "least_area_um2": "area is at least (µm²)",
}
_FLAT_COLUMNS = {
    "heights": ("sde_score", "rim_spicules", "area_um2", "volume_um3", "diameter_um"),
    "outlines": ("rim_spicules", "projected_area_um2", "diameter_um", "aspect_ratio"),
}


def material_rows(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """What is particular to a cell with inclusions or defects: a name, a value and a remark."""
    rows = []
    if "least_composition" in summary:
        ends = summary["least_composition"], summary["most_composition"]
        rows.append(("fraction of inclusions", "{:.4g} to {:.4g}".format(*ends), ""))
    for part in ("tip", "neck"):
        if (value := summary.get(f"{part}_enrichment")) is not None:
            rows.append((f"enrichment at the {part}s", f"{value:#.4g}", "times the mean"))
    if summary["n_spicules"] and "spicules_on_defects" in summary:
        chance = f"chance would give {summary['spicules_on_defects_by_chance']:.1f}"
        rows.append(("spicules on defects", str(summary["spicules_on_defects"]), chance))
    return rows


def cells_report(cells: Sequence[dict[str, Any]]) -> Report:
    """A line for each cell. The status is 1 if some have an error, and 2 if all have."""
    columns = _COLUMNS
    if view := next(filter(None, map(_view, cells)), None):
        keys = "source", "body", "shape_class", *_FLAT_COLUMNS[view]
        columns = {key: (LABELS | _FLAT_LABELS | _COLUMNS)[key] for key in keys}
    rows = [[_shown(cell).get(key) for key in columns] for cell in cells]
    failed = sum("error" in cell for cell in cells)
    text = [table(rows, list(columns.values()))]
    if failed:
        text.append(f"{failed} of {len(cells)} could not be measured; their errors are above.")
    return Report({"cells": cells}, text, status=bool(failed) + (failed == len(cells)))


def _view(cell: dict[str, Any]) -> str | None:
    """`heights` or `outlines`, for a cell of a flat picture."""
    view: str | None = cell.get("observation", {}).get("view")
    return view


def _shown(cell: dict[str, Any]) -> dict[str, Any]:
    if "error" in cell:
        return cell | {"shape_class": "error"}
    score = cell["sde_score"]
    return cell | {"sde_score": None if score is None else f"{round(score, 2) + 0:.2f}"}


def cell_report(summary: dict[str, Any]) -> Report:
    """Every number that has a value."""
    values = _shown(summary)
    if _view(summary):
        known = [(label, values.get(key)) for key, label in (LABELS | _FLAT_LABELS).items()]
        return Report(summary, [table(row for row in known if row[1] is not None)])
    pairs = [f"{many} with {count}" for count, many in summary["coordination"].items()]
    values["coordination"] = ", ".join(pairs) or None
    if not summary["n_spicules"]:
        values["bald_fraction"] = None
    rows = [(label, values[key]) for key, label in LABELS.items() if values[key] is not None]
    rows += [(name, f"{x} ({also})" if also else x) for name, x, also in material_rows(summary)]
    if seen := summary.get("observation"):
        blur = seen["blur_um"] and "{:.2g}, {:.2g}, {:.2g}".format(*seen["blur_um"])
        about = {"stain": seen["stain"], "blur (µm)": blur, "smoothing (µm)": seen["smoothing_um"]}
        rows += [row for row in about.items() if row[1]]
        withheld = "The energies are withheld: an image does not resolve the curvature."
        return Report(summary, [table(rows), withheld])
    cell, energies = summary["cell"], summary["energy_kappa"]
    rows += [(f"{term.replace('_', ' ')} energy (κ)", value) for term, value in energies.items()]
    text = [
        table(rows),
        f"Energies are for Δa₀ = {cell['da0']:g}, C₀ = {cell['c0']:g} µm⁻¹, "
        f"A = {cell['area']:.5g} µm² and the skeleton law {cell['skeleton']!r}.",
    ]
    if energies["skeleton"] is None:
        text.append("The total leaves out the skeleton, whose energy needs a --reference.")
    return Report(summary, text)
