"""A folder with the paper's figures and the table of its claims."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from runs.console.notes import warn
from runs.console.progress import progress
from runs.console.signals import Stopped
from runs.files.atomic import replacing, write_atomically
from runs.files.json import to_json
from runs.files.tables import write_csv
from runs.folder.lock import locked
from runs.folder.overwriting import require_room
from runs.folder.reading import Run
from runs.paper import simulations
from runs.paper.claims import parameters, shapes
from runs.paper.claims.claim import VERDICTS, Claim, markdown
from runs.paper.claims.simulated import simulated
from runs.paper.figures import FIGURES
from runs.paper.simulations import Case
from runs.paper.theory import CELL, best
from runs.version import program_version
from viz import Specimen, save_comparison, save_row, save_still
from viz.assembly import assemble
from viz.plots import save_figure

FORMAT_VERSION = 1
THEORY_CLAIMS = (
    *(shapes.standard_cell, shapes.regimes, shapes.skeleton_pressure, parameters.prestress),
    *(parameters.moduli, parameters.discocyte, parameters.earlier_models),
)
_UNFINISHED = ".reproducing"  # marks a folder in which the command may go on
_FIGURE6 = {"lim": "figure6.png", "paper": "figure6_paper.png", "springs": "figure6_springs.png"}
_TRANSITION = "transition.png"


def reproduce(
    out: Path,
    *,
    simulate: bool = True,
    reuse: Iterable[Path] = (),
    options: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Fill a folder with the figures and the claims, and return what `claims.json` holds.

    Args:
        out: The folder.
        simulate: Whether to run the 3D cases that `reuse` does not supply.
        reuse: Run folders, sweep folders or earlier reproductions.
        options: Config keys for the 3D runs, such as `seed` and `sweeps`.
        overwrite: Whether to replace earlier results.
    """
    options = options or {}
    runs = simulations.reusable(reuse)
    simulations.settings_of(simulations.CASES[0], options).setup()
    require_room(out, overwrite or (out / _UNFINISHED).exists())
    with locked(out):
        (out / _UNFINISHED).touch()
        for name in ("claims.json", "claims.csv", "claims.md", _TRANSITION, *_FIGURE6.values()):
            (out / name).unlink(missing_ok=True)
        claims = _theory(out)
        try:
            for case in simulations.CASES:
                if simulate and case not in runs:
                    runs[case] = simulations.simulate_case(case, options, out)
        except Stopped as stop:
            raise Stopped(
                stop.status - 128, "Stopped. The same command goes on from here."
            ) from None
        runs = dict(sorted(runs.items()))
        summaries = {case: run.summary or {} for case, run in runs.items()}
        for case, run in runs.items():
            if not summaries[case]["converged"]:
                warn(f"{run.path} did not converge, so its count of spicules decides no claim.")
        _draw_cells(out, runs)
        claims += simulated(summaries)
        rows = [claim.row() for claim in claims]
        verdicts = [claim.verdict for claim in claims]
        summary = {
            "format_version": FORMAT_VERSION,
            "program": program_version(),
            "folder": out,
            **{name: verdicts.count(name) for name in VERDICTS},
            "claims": rows,
            "simulations": [
                {
                    "skeleton": law,
                    "da0": da0,
                    "folder": run.path,
                    "converged": summaries[law, da0]["converged"],
                }
                for (law, da0), run in runs.items()
            ],
        }
        write_csv(out / "claims.csv", rows)
        write_atomically(out / "claims.md", markdown(claims))
        write_atomically(out / "claims.json", to_json(summary) + "\n")
        (out / _UNFINISHED).unlink()
    return summary


def _theory(out: Path) -> list[Claim]:
    """Write the theory's figures, and check its claims."""
    claims: list[Claim] = []
    total = len(FIGURES) + len(THEORY_CLAIMS)
    with progress() as update:
        for done, (name, draw) in enumerate(FIGURES.items()):
            update(done / total, name)
            figure, rows = draw()
            write_csv(out / f"{name}.csv", rows)
            for extension in ("png", "pdf"):
                with replacing(out / f"{name}.{extension}") as path:
                    save_figure(figure, path)
        for done, check in enumerate(THEORY_CLAIMS, len(FIGURES)):
            update(done / total, "claims")
            claims += check()
    return claims


def _draw_cells(out: Path, runs: Mapping[Case, Run]) -> None:
    """Figure 6 for each law that was simulated, or else its first half; and the transition."""
    hint = None
    for law, name in _FIGURE6.items():
        if run := runs.get((law, CELL.da0)):
            with replacing(out / name) as path:
                hint = save_comparison(_specimen(run, f"3D, {law} law"), best(skeleton=law), path)
        elif name == "figure6.png":
            theory = best()
            label = f"axisymmetric, nₛ = {theory.n_spicules:.3g}, R₀ = {theory.body_radius:.2f} µm"
            with replacing(out / name) as path:
                hint = save_still(Specimen(assemble(theory), label=label), path)
    series = [
        _specimen(run, f"Δā₀ = {da0}\n{(run.summary or {})['shape_class']}")
        for (law, da0), run in runs.items()
        if law == simulations.TRANSITION_LAW
    ]
    if len(series) > 1:
        with replacing(out / _TRANSITION) as path:
            hint = save_row(series, path)
    if hint:
        warn(hint)


def _specimen(run: Run, label: str) -> Specimen:
    if not (run.summary or {})["converged"]:
        label += ", not converged"
    return Specimen(run.shape.surface, run.cell, run.shape.reference, label=label)
