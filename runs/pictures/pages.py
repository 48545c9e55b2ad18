"""What the HTML page of a run, a mesh or a sweep says."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from axisym import Spicule, solve_spicule
from energy import Cell, ComputationError, InputError
from energy.hamiltonian.energies import USUAL
from mcsim.measuring.material import MATERIAL_KEYS
from runs.folder import layout
from runs.folder.reading import Run, Sweep, is_trusted
from runs.pictures.experiments import experiments_of, plot_rows
from runs.pictures.gallery import gallery, point_cells
from runs.version import program_version
from viz import Specimen, Style, plots
from viz.plots.axes import title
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
        below = [*_experiments(run), *profiles, *below, *_minima(summary), *_averages(summary)]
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
        cells=[cell],
        beside=beside,
        below=[*below, _parameters(run.cell), Section("Settings", settings)],
        footer=_FOOTER,
    )


def mesh_page(name: str, cells: Sequence[Specimen]) -> Page:
    """The page of shapes that are measured afresh: one in full, or several in a table."""
    if len(cells) > 1:
        keys = ("shape_class", *_RESULTS, "area_um2", "volume_um3")
        rows = [[cell.label, *map(cell.measurement.summary().get, keys)] for cell in cells]
        table = Section("Results", rows, ["", *map(title, keys)])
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


def sweep_page(sweep: Sweep, style: Style, name: str = "") -> Page:
    """The page of a sweep, as far as it has got."""
    varied, rows, runs = list(sweep.varied), sweep.rows, sweep.runs()
    below = [Section("Simulation and theory", figure=plots.plot_sweep(rows, varied))]
    if len(varied) > 1:
        diagram = plots.plot_shape_diagram(rows, *varied[:2])
        remark = "The class of the lowest shape at each point, over any other parameter and seed."
        below.append(Section("Shape diagram", figure=diagram, remark=remark))
    if runs:
        places, across, down = gallery(sweep, None)
        sheet, _ = compose(places, style, across=across, down=down)
        below.append(Section("Gallery", figure=sheet.figure))
    keys = [*varied, "seed", "status", "shape_class"]
    for result in _RESULTS[:2]:
        keys += [result, f"theory_{result}"]
    keys += ["energy_total_kappa"] + ["error"] * any(row.get("error") for row in rows)
    header = ["theory" if key.startswith("theory_") else title(key) for key in keys]
    table = [[row.get(key) for key in keys] for row in rows[:_MOST_ROWS]]
    remark = f"{layout.RESULTS} has every row and more columns."
    below.append(Section("Runs", table, header, remark=remark))
    if runs:
        # The run that is most in doubt, or else the first.
        row, run = min(runs, key=lambda pair: pair[0].get("status") == "done")
        figure = plots.plot_convergence(run.trace())
        remark = "Each run's own report has its convergence."
        below.append(Section(f"Convergence of {row['folder']}", figure=figure, remark=remark))
    settings = [row for row in _flat(sweep.config) if row[0].removeprefix("cell.") not in varied]
    troubled = sum(row.get("status") != "done" for row in rows)
    return Page(
        title=name or sweep.path.resolve().name,
        lead=f"A sweep over {', '.join(varied) or 'seeds'}: {len(rows)} runs",
        warnings=[f"{troubled} of the runs failed or did not converge."] if troubled else [],
        cells=point_cells(sweep, _MOST_CELLS) if runs else [],
        beside=[Section("Settings", settings)],
        below=below,
        footer=_FOOTER,
    )


def _results(cell: Specimen, summary: Mapping[str, Any]) -> tuple[list[Section], list[Section]]:
    """The table of results, with the theory's where it applies, and the overlaid profiles."""
    spicule, remark = _theory(cell, summary)
    theory = spicule.summary() if spicule else {}
    keys = [*_RESULTS, "diameter_um", "thickness_um", "area_um2", "volume_um3", "delta_a"]
    keys += ["c0_eff_per_um", "self_intersections", *(k for k in MATERIAL_KEYS if k in summary)]
    rows = [[title(key), summary.get(key), theory.get(key)] for key in keys]
    ours, theirs = (each.get("energy_kappa", {}) for each in (summary, theory))
    if ours.get("skeleton") is None:  # a total without it could not be set beside the theory's
        ours = {**ours, "total": None}
    rows += [[_title_of(k), ours.get(k), theirs.get(k)] for k in _energies(ours)]
    if spicule is None:
        return [Section("Results", [row[:2] for row in rows], remark=remark)], []
    profiles = [(each.r, each.z) for each in cell.measurement.spicules]
    figure = plots.plot_profiles(profiles, (spicule.r, spicule.z))
    return (
        [Section("Results", rows, ("", "3D", "axisymmetric theory"), remark=remark)],
        [Section("Spicule profiles", figure=figure)],
    )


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
    rows = [list(map(entry.get, keys)) for entry in summary.get("metastable", [])]
    return [Section("Other minima", rows, list(map(title, keys)))] if rows else []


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
