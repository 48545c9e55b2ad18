"""A folder with the paper's figures and the table of its claims."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from mcsim import measure
from runs.console.notes import warn
from runs.console.progress import progress
from runs.console.signals import Stopped
from runs.files.atomic import replacing, write_atomically
from runs.files.json import to_json
from runs.files.tables import write_csv
from runs.folder.lock import locked
from runs.folder.overwriting import require_room
from runs.folder.reading import Run
from runs.paper import cells, simulations, stability_map
from runs.paper.claims import parameters, shapes
from runs.paper.claims.claim import VERDICTS, Claim, markdown
from runs.paper.claims.simulated import simulated
from runs.paper.figures import FIGURES, Drawn
from runs.version import program_version
from viz.plots import save_figure

FORMAT_VERSION = 1
THEORY_CLAIMS = (
    *(shapes.standard_cell, shapes.regimes, shapes.skeleton_pressure, parameters.prestress),
    *(parameters.moduli, parameters.discocyte, parameters.earlier_models),
)
_UNFINISHED = ".reproducing"  # marks a folder in which the command may go on
# These depend on which runs there are, so those of an earlier call must not be left behind.
_RENEWED = (
    *("claims.json", "claims.csv", "claims.md", *cells.FILES),
    *(f"{stability_map.NAME}.{extension}" for extension in ("csv", "png", "pdf")),
)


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
        simulate: Whether to run the 3D cases and the map that `reuse` does not supply.
        reuse: Run folders, sweep folders or earlier reproductions.
        options: Config keys for the 3D runs, such as `seed` and `sweeps`.
        overwrite: Whether to replace earlier results.
    """
    options, reuse = options or {}, tuple(reuse)
    runs, mapped = simulations.reusable(reuse), stability_map.stored(reuse)
    settings = simulations.settings_of(simulations.CASES[-1], options)
    vertices, threads = settings.setup().vertices, settings.options.threads
    require_room(out, overwrite or (out / _UNFINISHED).exists())
    with locked(out):
        (out / _UNFINISHED).touch()
        for name in _RENEWED:
            (out / name).unlink(missing_ok=True)
        claims = _theory(out)
        try:
            for case in simulations.CASES:
                if simulate and case not in runs:
                    runs[case] = simulations.simulate_case(case, options, out)
            if simulate and not mapped:
                journal = out / simulations.FOLDER / f"{stability_map.NAME}.csv"
                mapped = stability_map.compute(journal, vertices, threads)
        except Stopped as stop:
            raise Stopped(
                stop.status - 128, "Stopped. The same command goes on from here."
            ) from None
        runs = dict(sorted(runs.items()))
        summaries = {case: _summary(run) for case, run in runs.items()}
        for case, run in runs.items():
            if not summaries[case]["converged"]:
                warn(f"{run.path} did not converge, so its count of spicules decides no claim.")
        cells.draw_cells(out, runs)
        if mapped:
            _save(out, stability_map.NAME, stability_map.draw(mapped))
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
                    "skeleton": case.law,
                    "da0": case.da0,
                    "n": case.n or None,
                    "folder": run.path,
                    "converged": summaries[case]["converged"],
                }
                for case, run in runs.items()
            ],
        }
        write_csv(out / "claims.csv", rows)
        write_atomically(out / "claims.md", markdown(claims))
        write_atomically(out / "claims.json", to_json(summary) + "\n")
        (out / _UNFINISHED).unlink()
    return summary


def _summary(run: Run) -> dict[str, Any]:
    """A run's summary. The spicules' base width is the smooth surface's, if there is one."""
    summary = dict(run.summary or {})
    if run.smooth_shape and (spicules := measure(run.smooth_shape).spicules):
        summary["spicule_base_width_um"] = fmean(spicule.base_width for spicule in spicules)
    return summary


def _theory(out: Path) -> list[Claim]:
    """Write the theory's figures, and check its claims."""
    claims: list[Claim] = []
    total = len(FIGURES) + len(THEORY_CLAIMS)
    with progress() as update:
        for done, (name, draw) in enumerate(FIGURES.items()):
            update(done / total, name)
            _save(out, name, draw())
        for done, check in enumerate(THEORY_CLAIMS, len(FIGURES)):
            update(done / total, "claims")
            claims += check()
    return claims


def _save(out: Path, name: str, drawn: Drawn) -> None:
    figure, rows = drawn
    write_csv(out / f"{name}.csv", rows)
    for extension in ("png", "pdf"):
        with replacing(out / f"{name}.{extension}") as path:
            save_figure(figure, path)
