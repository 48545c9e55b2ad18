"""`echinocyte spicule`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Overwrite, Value
from runs.cli.reports.report import Report, table
from runs.cli.reports.shedding import shed_rows
from runs.console.notes import warn
from runs.files.json import to_json

if TYPE_CHECKING:
    from axisym import Da0Interval, Spicule
    from energy import Cell

_FORMATS = (".csv", ".json", ".png", ".pdf", ".svg")
_LABELS = {
    "da0": "area difference Δa₀",
    "n_spicules": "spicules",
    "regime": "shape",
    "body_radius_um": "body radius (µm)",
    "base_radius_um": "base radius (µm)",
    "spicule_height_um": "height (µm)",
    "spicule_width_um": "width at half height (µm)",
    "neck_radius_um": "neck radius (µm)",
    "aspect_ratio": "height over base width",
    "c0_eff_per_um": "effective spontaneous curvature (µm⁻¹)",
    "tip_pressure_pa": "skeleton's pressure at the tip (Pa)",
    "tip_stretch": "stretch at the tip",
    "pressure_pa": "pressure P (Pa)",
    "surface_tension_un_per_m": "tension Σ (µN/m)",
    "tension_un_per_m": "tension as measured in 3D (µN/m)",
}


def spicule(
    *,
    n: Value = None,
    counted: Value = None,
    boundary: Annotated[str, Parameter(metavar="A|B")] = "A",
    geometry: Annotated[str, Parameter(metavar="paper|exact|tiled")] = "paper",
    incompressible: bool = False,
    out: Annotated[tuple[Path, ...], Parameter(metavar="FILE", show_default=False)] = (),
    overwrite: Overwrite = False,
    cell: CellFlags = NO_CELL_FLAGS,
    json: Json = False,
) -> Report:
    """Solve the axisymmetric theory of a spicule.

    Args:
        n: The number of spicules. Default: the number of least energy.
        counted: A number of spicules counted on a whole cell: find the interval of da0 in which
            a 3D cell has it, and the da0 at which the theory does.
        boundary: Where the normal tension vanishes: A, between two spicules, or B, between three.
        geometry: How the spicules make up the cell: paper; exact, which counts no area or volume
            twice; or tiled, which also has no gaps and a spherical skeleton, and is nearest to 3D.
        incompressible: Make the stretch modulus infinite.
        out: Write the profile as .csv, everything as .json, or a plot as .png, .pdf or .svg.
            May be repeated.
    """
    from axisym import NoSolution, infer_da0, limits, solve_spicule
    from energy import InputError

    given = cell.values()
    if counted is not None and (n is not None or given.keys() & {"da0", "reduced_da0"}):
        raise InputError("--counted finds da0 and sets the number; leave out --n and --da0.")
    if incompressible and "stretch_modulus" in given:
        raise InputError("--incompressible sets the stretch modulus; leave out one of the two.")
    for path in out:
        if path.is_dir() or path.suffix.lower() not in _FORMATS:
            raise InputError(f"--out is {path}; give a file that ends in {', '.join(_FORMATS)}.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another name, or add --overwrite.")
    chosen = cell.resolve(skeleton="paper", sheds=True)
    if incompressible:
        chosen = limits.incompressible(chosen)
    boundary, geometry = boundary.strip().upper(), geometry.strip().lower()
    if counted is None:
        count = None if n is None else _number("--n", n)
        result = solve_spicule(chosen, count, boundary, geometry)
        summary, opening = result.summary(), []
    else:
        count = _number("--counted", counted)
        interval = _interval(chosen, count, law_given="skeleton" in given)
        meaning = f"{count:g} spicules mean {interval}."
        try:
            result = infer_da0(chosen, count, boundary, geometry)
        except NoSolution as error:
            if interval.high is None:
                raise
            raise NoSolution(" ".join([str(error), meaning, *interval.warnings])) from None
        summary = result.summary() | interval.summary()
        summary["warnings"] += result.warnings
        opening = [
            meaning,
            "Quote that interval. The Δa₀ below is where the theory alone has this count.\n",
        ]
    for message in summary["warnings"]:
        warn(message)
    for path in out:
        _write(result, summary, path)

    rows = [(label, summary[key]) for key, label in _LABELS.items()]
    for term, value in summary["energy_kappa"].items():
        rows.append((f"{term.replace('_', ' ')} energy (κ)", value))
    heading = (
        f"Axisymmetric spicule, {chosen.skeleton} law, {geometry} geometry, "
        f"boundary condition at point {boundary}"
    )
    text = [*opening, heading, table(rows)]
    for _, area, about in shed_rows(summary["shed"]):
        text.append(f"These are of the cell that is left. It has shed {area}: {about}.")
    return Report(summary, [*text, *(f"Wrote {path}" for path in out)])


def _interval(cell: "Cell", count: float, law_given: bool) -> "Da0Interval":
    """For the cell that `simulate` makes of the same flags, whose default law is another."""
    from axisym import infer_da0_interval
    from energy import Cell

    if cell.skeleton == "paper" and not law_given:
        cell = replace(cell, skeleton=Cell.skeleton)
    return infer_da0_interval(cell, count)


def _number(flag: str, text: str) -> float:
    from energy import InputError

    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} is {text!r}; give a number of spicules, such as 41.") from None


def _write(result: "Spicule", summary: dict[str, Any], path: Path) -> None:
    from runs.files.atomic import replacing, write_atomically
    from runs.files.tables import write_csv

    if path.suffix.lower() == ".csv":
        # The default's table holds only numbers, for readers such as numpy.loadtxt.
        named = {} if result.geometry == "paper" else {"geometry": result.geometry}
        write_csv(path, [{**row, **named} for row in result.rows()])
    elif path.suffix.lower() == ".json":
        write_atomically(path, to_json({**summary, "profile": result.columns()}) + "\n")
    else:
        from viz.drawing.files import save_figure
        from viz.theory_plots import plot_spicule

        with replacing(path) as partial:
            save_figure(plot_spicule(result), partial)
