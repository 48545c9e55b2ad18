"""What the HTML page of a run, a mesh or a sweep says."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_UP, Context
from typing import Any

from axisym import Spicule, solve_spicule
from energy import Cell, ComputationError, InputError
from energy.hamiltonian.energies import USUAL
from mcsim.measuring.material import MATERIAL_KEYS
from runs.folder import layout
from runs.folder.mesh_free import errors_of, minima_rows, quoted, verdict
from runs.folder.reading import Run, Sweep, is_trusted
from runs.pictures.experiments import experiments_of, plot_rows
from runs.pictures.gallery import gallery, point_cells
from runs.pictures.specimens import specimen_of
from runs.version import program_version
from viz import Specimen, Style, plots
from viz.plots.axes import title
from viz.plots.sweeps import is_mesh_free, quoted_column
from viz.scene.specimen import as_specimen
from viz.stills import compose
from viz.web.page import Page, Section

_FOOTER = f"Made by echinocyte {program_version()}."
_MOST_CELLS = 60
_MOST_ROWS = 2000
_RESULTS = ("n_spicules", "body_radius_um", "spicule_height_um")


def run_page(run: Run, cell: Specimen) -> Page:
    """The page of a run, finished or not. `cell` is its result, or its latest frame."""
    summary, trace = run.summary or {}, run.trace()
    warnings = list(summary.get("warnings", []))
    below = []
    if trace:
        below.append(Section("Convergence", figure=plots.plot_convergence(trace)))
    if ramp := run.ramp():
        below.append(Section("Ramps", figure=plots.plot_hysteresis(ramp)))
    if run.finished:
        state = "converged" if summary.get("converged") else "not converged"
        state = state if summary.get("minimum") else "a thermal snapshot"
        lead = f"{summary.get('shape_class')}, {state}, seed {summary.get('seed')}"
        if not is_trusted(summary):
            warnings.insert(0, "This shape is not a converged minimum.")
        beside, profiles = _results(cell, summary)
        below = [*_experiments(run), *_counts(run), *profiles, *below]
        below += [*_minima(summary), *_averages(summary)]
    else:
        lead, beside = "in progress", []
        warnings.append("This run has not finished; the cell is its latest frame.")
    settings = [row for row in _flat(run.config) if not re.match(r"cell\.|.*\.data\.", row[0])]
    if summary.get("vertices", first := run.config.get("vertices")) != first:
        settings = [("vertices at the start" if k == "vertices" else k, v) for k, v in settings]
        settings.insert(0, ("vertices", summary["vertices"]))
    return Page(
        title=cell.label or run.path.resolve().name,
        lead=lead,
        warnings=warnings,
        cells=_choices(run, cell),
        beside=beside,
        below=[*below, _parameters(run.cell), Section("Settings", settings)],
        footer=_FOOTER,
    )


def _choices(run: Run, cell: Specimen) -> list[Specimen]:
    """The cells to turn: the one that was asked for, then the run's other forms of its result."""
    cells = {"on the mesh": cell}
    if cell.mesh_free:
        cells = {"without the mesh": cell, "on the mesh": specimen_of(run, smooth=False)}
    if run.annealed and run.summary:
        cells[f"annealed, {run.summary['annealed']['n_spicules']} spicules"] = as_specimen(
            run.annealed
        )
    return [replace(one, label=label) for label, one in cells.items()] if len(cells) > 1 else [cell]


def mesh_page(name: str, cells: Sequence[Specimen]) -> Page:
    """The page of shapes that are measured afresh: one in full, or several in a table."""
    if len(cells) > 1:
        keys = ("shape_class", *_RESULTS, "area_um2", "volume_um3")
        rows = [[cell.label, *map(_numbers(cell).get, keys)] for cell in cells]
        smooth = ", ".join(cell.label for cell in cells if cell.mesh_free)
        remark = smooth and f"Without the mesh: {smooth}."
        table = Section("Results", rows, ["", *map(title, keys)], remark=remark)
        return Page(title=name, cells=cells, below=[table], footer=_FOOTER)
    measured = cells[0].measurement
    beside, profiles = _results(cells[0], measured.summary())
    return Page(
        title=cells[0].label or name,
        lead=measured.shape_class,
        warnings=measured.warnings,
        cells=cells,
        beside=beside,
        below=[*profiles, _parameters(measured.cell)],
        footer=_FOOTER,
    )


def _numbers(cell: Specimen) -> dict[str, Any]:
    numbers = quoted(cell.measurement.summary() | {"mesh_free": cell.mesh_free})
    if cell.mesh_free and cell.cell:  # the smooth surface has these exactly, unlike its points
        numbers |= {"area_um2": cell.cell.area, "volume_um3": cell.cell.volume}
    return numbers


def sweep_page(sweep: Sweep, style: Style, smooth: bool = True, name: str = "") -> Page:
    """The page of a sweep, as far as it has got."""
    varied, rows, runs = list(sweep.varied), sweep.rows, sweep.runs()
    below = [Section("Simulation and theory", figure=plots.plot_sweep(rows, sweep.plotted))]
    if len(varied) > 1:
        diagram = plots.plot_shape_diagram(rows, *sweep.plotted[:2])
        remark = "The class of the lowest shape at each point, over any other parameter and seed."
        below.append(Section("Shape diagram", figure=diagram, remark=remark))
    if runs:
        places, across, down = gallery(sweep, None, smooth)
        sheet, _ = compose(places, style, across=across, down=down)
        below.append(Section("Gallery", figure=sheet.figure))
    keys = [*varied, *sweep.labels, "seed", "status", "shape_class"]
    for result in _RESULTS[:2]:
        keys += [result, f"theory_{result}"]
    keys += ["energy_total_kappa"] + ["mesh-free"] * any(map(is_mesh_free, rows))
    keys += ["error"] * any(row.get("error") for row in rows)
    header = ["theory" if key.startswith("theory_") else title(key) for key in keys]
    shown = [row | {"mesh-free": is_mesh_free(row)} for row in rows[:_MOST_ROWS]]
    table = [[quoted_column(row, key) for key in keys] for row in shown]
    remark = f"{layout.RESULTS} has every row and more columns."
    below.append(Section("Runs", table, header, remark=remark))
    if runs:
        # The run that is most in doubt, or else the first.
        row, run = min(runs, key=lambda pair: pair[0].get("status") == "done")
        figure = plots.plot_convergence(run.trace())
        remark = "Each run's own report has its convergence."
        below.append(Section(f"Convergence of {row['folder']}", figure=figure, remark=remark))
    settings = [row for row in _flat(sweep.config) if row[0].removeprefix("cell.") not in varied]
    settings = [row for row in settings if not row[0].startswith("sweep.cells.")]
    settings = [row for row in settings if row[0].removeprefix("cell.") not in sweep.labels]
    troubled = sum(row.get("status") != "done" for row in rows)
    return Page(
        title=name or sweep.path.resolve().name,
        lead=f"A sweep over {', '.join(varied) or 'seeds'}: {len(rows)} runs",
        warnings=[f"{troubled} of the runs failed or did not converge."] if troubled else [],
        cells=point_cells(sweep, _MOST_CELLS, smooth) if runs else [],
        beside=[Section("Settings", settings)],
        below=below,
        footer=_FOOTER,
    )


def _results(cell: Specimen, summary: Mapping[str, Any]) -> tuple[list[Section], list[Section]]:
    """The table of results, with the theory's where it applies, and the sections under it."""
    spicule, remark = _theory(cell, summary)
    theory = {"axisymmetric theory": spicule.summary()} if spicule else {}
    keys = [*_RESULTS, "diameter_um", "thickness_um", "area_um2", "volume_um3", "delta_a"]
    keys += ["c0_eff_per_um", "self_intersections", *(k for k in MATERIAL_KEYS if k in summary)]
    below = []
    if spicule:
        profiles = [(each.r, each.z) for each in cell.measurement.spicules]
        figure = plots.plot_profiles(profiles, (spicule.r, spicule.z))
        below.append(Section("Spicule profiles", figure=figure))
    if not (found := summary.get("mesh_free")):
        return [_table("Results", keys, {"3D": summary} | theory, remark)], below
    columns = {"3D": found, "error": _rounded(errors_of(found))} | theory
    smooth = _table("Results without the mesh", [k for k in keys if k in found], columns, remark)
    return [smooth], [*below, _table("On the mesh", keys, {"3D": summary})]


def _table(
    name: str, keys: Sequence[str], columns: Mapping[str, Mapping[str, Any]], remark: str = ""
) -> Section:
    """These results and the energies, from summaries side by side. The first is the simulated."""
    rows = [[title(key), *(one.get(key) for one in columns.values())] for key in keys]
    ours, *others = (one.get("energy_kappa", {}) for one in columns.values())
    if ours.get("skeleton") is None:  # a total without it could not be set beside the theory's
        ours = {**ours, "total": None}
    rows += [[_title_of(k), *(one.get(k) for one in (ours, *others))] for k in _energies(ours)]
    return Section(name, rows, ("", *columns) if others else (), remark=remark)


def _rounded(errors: Any) -> Any:
    """Up, to two digits."""
    if isinstance(errors, Mapping):
        return {key: _rounded(value) for key, value in errors.items()}
    return (
        float(Context(2, ROUND_UP).create_decimal(str(errors)))
        if isinstance(errors, float)
        else errors
    )


def _counts(run: Run) -> Iterator[Section]:
    if (found := run.mesh_free) and len(found["minima"]) > 1:
        rows = [
            [
                *(row["n_spicules"], f"{row['energy_kappa']:.3f}", _rounded(row["error_kappa"])),
                *(row["standing"], row["file"]),
            ]
            for row in minima_rows(found)
        ]
        header = (*map(title, ("n_spicules", "energy_total_kappa", "error_kappa")), "", "file")
        figure, name = plots.plot_minima(found), "F against the number of spicules"
        yield Section(name, rows, header, figure, verdict(found))


def _energies(known: Mapping[str, Any]) -> list[str]:
    return [*dict.fromkeys([*USUAL, *(name for name in known if name != "total")]), "total"]


def _theory(cell: Specimen, summary: Mapping[str, Any]) -> tuple[Spicule | None, str]:
    parameters = cell.measurement.cell
    if not summary.get("n_spicules") or parameters.skeleton == "none":
        return None, "The axisymmetric theory applies only to spicules on a skeleton."
    if not cell.measurement.matches_cell:
        return None, "The theory is left out: the shape lacks the cell's area or volume."
    try:
        spicule = solve_spicule(parameters)
    except (ComputationError, InputError) as error:
        return None, f"The theory has no solution here. {error}"
    remark = "The theory is that of an echinocyte III with the same parameters and skeleton law."
    return spicule, " ".join([remark, *spicule.warnings])


def _experiments(run: Run) -> Iterator[Section]:
    summary = run.summary or {}
    if labels := experiments_of(run):
        yield Section("Experiments", figure=plot_rows(run), remark="The cell above is at rest.")
    if fitted := summary.get("fitted"):
        keys = "value", "error", "determined"
        rows = [[title(name), *map(one.get, keys)] for name, one in fitted.items()]
        yield Section("Fitted", rows, ["", *keys])
    for label in labels:
        own = [row for row in summary["rows"] if row["experiment"] == label]
        names = [name for name in own[0] if name != "experiment"]
        yield Section(label.capitalize(), [[*map(r.get, names)] for r in own], [*map(title, names)])


def _minima(summary: Mapping[str, Any]) -> list[Section]:
    keys = ("file", "origin", "shape_class", "n_spicules", "energy_total_kappa", "converged")
    others = summary.get("annealed"), *summary.get("metastable", [])
    rows = [list(map(entry.get, keys)) for entry in filter(None, others)]
    return [Section("Other minima on the mesh", rows, list(map(title, keys)))] if rows else []


def _averages(summary: Mapping[str, Any]) -> list[Section]:
    keys = ("mean", "error", "autocorrelation_sweeps", "reliable")
    return [
        Section(
            "Thermal averages",
            [[_title_of(name), *map(value.get, keys)] for name, value in stage["values"].items()],
            ["", *map(title, keys)],
            remark=f"kT = {stage['temperature']:.4g} κ, {stage['sweeps']} sweeps.",
        )
        for stage in summary.get("averages", [])
    ]


def _title_of(name: str) -> str:
    """The title of a result; among results, `skeleton` and `inclusions` are energies."""
    return f"{name} energy (κ)" if name in ("skeleton", "inclusions") else title(name)


def _parameters(cell: Cell) -> Section:
    values = dict(_flat(cell.as_dict())) | {"stretch_modulus": cell.stretch * cell.pascal}
    values["reduced_volume"] = cell.reduced_volume
    return Section("The cell", [[title(name), value] for name, value in values.items()])


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as rows of a dotted name and a value."""
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", ", ".join(map(str, value)) if isinstance(value, list) else value
