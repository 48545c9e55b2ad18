"""What the user reads at the end of a run."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from energy.cell import Cell
from runs.cli.reports.cells import material_rows
from runs.cli.reports.experiments import experiment_text
from runs.cli.reports.mesh_free import minima_text, with_error
from runs.cli.reports.report import Report, table
from runs.cli.reports.shedding import shed_rows
from runs.console.notes import note
from runs.console.pasting import resume_command
from runs.folder import layout
from runs.folder.reading import Run, is_trusted, unconverged_rows

OUT_OF_TIME = 75  # EX_TEMPFAIL: not a failure, and not done; try again

# The simulation of Mukhopadhyay, Lim and Wortis (2002), Figure 6.
_PAPER = ("the paper's simulation: 34", "the paper's simulation: 2.5 µm")


def out_of_time(folder: Path, flags: Sequence[str] = ()) -> Report:
    """The report of work that `--max-time` stopped. `flags` are those to resume it with."""
    note(f"The time is up. Go on with {resume_command(folder, flags)}.")
    return Report({"finished": False, "folder": folder}, status=OUT_OF_TIME)


def run_report(run: Run) -> Report:
    """The summary, or its main numbers in words."""
    if run.summary is None:
        return out_of_time(run.path)
    summary = run.summary
    text = [_main_table(summary, run.cell)]
    if run.mesh_free:
        text = ["Without the mesh, with the errors of the series:", *text]
        text += [*minima_text(summary), *_on_the_mesh(summary)]
    if (continuum := summary.get("continuum")) and "rows" not in summary:
        text += ["", "On each mesh, and extrapolated:", _continuum_table(continuum)]
    if summary["metastable"] and "rows" not in summary:
        text += _metastable_text(summary)
    if ramp := run.ramp():
        columns = ("leg", "parameter", "value", "shape_class", "n_spicules", "unstable_modes")
        rows = [[*map(row.get, columns), f"{row['energy_total_kappa']:.2f}"] for row in ramp]
        heads = ["leg", "of", "at", "class", "spicules", "unstable modes", "F (κ)"]
        if summary.get("shed"):
            heads.append("shed (µm²)")
            rows = [[*row, step["shed_area_um2"]] for row, step in zip(rows, ramp, strict=True)]
        if any(forces := [step.get(f"conjugate_{step['parameter']}") for step in ramp]):
            heads.append("force (pN·µm a unit)")
            rows = [[*row, force] for row, force in zip(rows, forces, strict=True)]
        text += ["", "Ramp:", table(rows, heads)]
    for averages in summary["averages"]:
        title = (
            f"Averages of {averages['sweeps']:,} sweeps at kT = {averages['temperature']:.4g} κ:"
        )
        text += ["", title, _averages_table(averages["values"])]
    text += experiment_text(summary)
    text += ["", f"The results are in {run.path}."]
    if not is_trusted(summary):
        note("error: The shape did not converge, so its numbers are not those of a minimum.")
    elif count := unconverged_rows(summary):
        note(f"error: {count} of the {len(summary['rows'])} rows did not converge.")
    data = summary | {"finished": True, "folder": run.path}
    return Report(data, text, 0 if is_trusted(summary) and not unconverged_rows(summary) else 1)


def _is_papers(cell: Cell) -> bool:
    """Whether the parameters are the paper's, with any law of the skeleton."""
    laws = [term for term in cell.terms if term.site == "law"]
    usual = dataclasses.replace(cell, skeleton="springs", stretch_modulus=None, law_constants={})
    same_stretch = math.isclose(cell.stretch, usual.stretch)
    return cell.skeleton != "none" and usual == Cell(terms=laws) and same_stretch


def _main_table(summary: Mapping[str, Any], cell: Cell) -> Any:
    """The numbers without the mesh, or else the mesh's."""
    found = summary.get("mesh_free") or summary
    energy, errors = found["energy_kappa"], found.get("errors")

    def length(key: str) -> str | None:
        if (value := found[key]) is None:
            return None
        return f"{with_error(value, errors[key]) if errors else format(value, '#.4g')} µm"

    total = (
        with_error(energy["total"], errors["energy_kappa"]) if errors else f"{energy['total']:.2f}"
    )
    close = ", ".join(map(str, found.get("too_close", ())))
    spicules = f"{found['n_spicules']}" + f" (or {close})" * bool(close)
    count, radius = _PAPER if _is_papers(cell) else ("", "")
    terms = ", ".join(
        f"{term.replace('_', ' ')} {value:.2f}"
        for term, value in energy.items()
        if term != "total" and value is not None
    )
    state = "converged" if summary["converged"] else "NOT converged"
    if summary["converged"] and (summary["contacts"] or summary["folds"]):
        state += ", but held by the mesh's guards"
    rows = [
        ("shape", summary["shape_class"], state if summary["minimum"] else "a thermal snapshot"),
        ("spicules n_s", spicules, count),
        ("body radius R₀", length("body_radius_um"), radius),
        ("spicule height", length("spicule_height_um"), ""),
        ("diameter", length("diameter_um"), ""),
        ("area", f"{summary['area_um2']:#.7g} µm²", ""),
        ("volume", f"{summary['volume_um3']:#.7g} µm³", ""),
        *shed_rows(summary.get("shed")),
        ("energy F", f"{total} κ", terms),
    ]
    if errors:
        pressure = with_error(found["pressure_pa"], errors["pressure_pa"])
        rows += [("pressure P", f"{pressure} Pa", ""), ("degree", found["degree"], found["file"])]
        return table(rows)
    return table([*rows, *_mesh_rows(summary)])


def _mesh_rows(summary: Mapping[str, Any]) -> list[tuple[str, Any, str]]:
    unstable, forces = summary.get("unstable_modes"), summary.get("conjugate_forces", {})
    return [
        *material_rows(summary),
        *((f"force on {name}", f"{force:.4g}", "pN·µm a unit") for name, force in forces.items()),
        ("unstable modes", unstable, {None: "", 0: "a minimum"}.get(unstable, "a saddle")),
        ("seed", summary["seed"], f"{summary['vertices']:,} vertices"),
    ]


def _on_the_mesh(summary: Mapping[str, Any]) -> list[Any]:
    rows = [
        ("spicules n_s", summary["n_spicules"], ""),
        ("body radius R₀", f"{summary['body_radius_um']:#.4g} µm", ""),
        ("energy F", f"{summary['energy_kappa']['total']:.2f} κ", ""),
    ]
    title = f"Quenched on the mesh, in {layout.SHAPE}:"
    return ["", title, table([*rows, *_mesh_rows(summary)])]


def _continuum_table(continuum: Mapping[str, Any]) -> Any:
    rows = [
        (name, *(f"{x:.6g}" for x in (*limit["meshes"], limit["value"])), f"{limit['error']:.2g}")
        for name, limit in continuum["limits"].items()
    ]
    return table(rows, ("", *(f"{count:,}" for count in continuum["vertices"]), "limit", "error"))


def _doubt(row: Mapping[str, Any]) -> str:
    if not row["converged"]:
        return " (not converged)"
    if row.get("unstable_modes"):
        return " (a saddle)"
    return " (held by guards)" if row.get("contacts") or row.get("folds") else ""


def _metastable_text(summary: Mapping[str, Any]) -> list[Any]:
    rows = [
        (
            row["n_spicules"],
            row["shape_class"] + _doubt(row),
            f"{row['energy_total_kappa']:.2f}",
            "of an earlier stage" if row["above_kappa"] is None else f"{row['above_kappa']:+.2f}",
            row["file"],
        )
        for row in summary["metastable"]
    ]
    text = ["", "Metastable minima on the mesh:"]
    text.append(table(rows, ("spicules", "class", "F (κ)", "F − the result's", "file")))
    if summary.get("mesh_free") and any((r["above_kappa"] or 0) < 0 for r in summary["metastable"]):
        text.append("The mesh puts some below the result, since its error exceeds these gaps.")
    return text


def _averages_table(values: Mapping[str, Mapping[str, Any]]) -> Any:
    rows = [
        (
            name,
            f"{average['mean']:.7g}",
            None if average["error"] is None else f"{average['error']:.2g}",
            average["autocorrelation_sweeps"],
            "" if average["reliable"] else "too short to trust the error",
        )
        for name, average in values.items()
    ]
    return table(rows, ("", "mean", "error", "τ (sweeps)", ""))
