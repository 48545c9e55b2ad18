"""The pictures of simulated cells: Figure 6 with its table, and the II/III transition."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from runs.console.notes import warn
from runs.files.atomic import replacing, write_atomically
from runs.files.tables import write_csv
from runs.folder.reading import Run
from runs.paper import even_cells
from runs.paper.simulations import EVEN_CASES, LAWS, TRANSITION_LAW, Case
from runs.paper.theory import CELL, best, solved
from runs.pictures.specimens import specimen_of
from viz import Specimen, save_comparison, save_row, save_still
from viz.assembly import assemble

_MAIN, _TRANSITION = "figure6.png", "transition.png"
_TABLE, _PAGE = "figure6.csv", "figure6.md"
# The main picture has the count that is nearest to the theory's own.
_FIGURE6 = {
    **{case: f"figure6_n{case.n}.png" for case in EVEN_CASES[:-1]},
    EVEN_CASES[-1]: _MAIN,
    **{Case(law, CELL.da0): f"figure6_{law}.png" for law in LAWS},
}
FILES = (*_FIGURE6.values(), _TABLE, _PAGE, _TRANSITION)


def draw_cells(out: Path, runs: Mapping[Case, Run]) -> None:
    """Write those of `FILES` that the runs allow. With no run, Figure 6 has its first half."""
    for hint in {*_figure6(out, runs), _transition(out, runs)}:
        if hint:
            warn(hint)


def _figure6(out: Path, runs: Mapping[Case, Run]) -> Iterator[str | None]:
    rows = []
    for case, name in _FIGURE6.items():
        if run := runs.get(case):
            summary = run.summary or {}
            cell = _specimen(run, f"3D, {case.law} law" + (", held even" if case.n else ""))
            theory = solved(CELL, case.n) if case.n else best(skeleton=case.law)
            with replacing(out / name) as path:
                hint = save_comparison(cell, theory, path)
            if case.n and summary["converged"]:
                rows += even_cells.table_rows(summary, cell.measurement)
            yield hint
        elif name == _MAIN:
            theory = best()
            label = f"axisymmetric, nₛ = {theory.n_spicules:.3g}, R₀ = {theory.body_radius:.2f} µm"
            with replacing(out / name) as path:
                hint = save_still(Specimen(assemble(theory), label=label), path)
            yield hint
    if rows:
        write_csv(out / _TABLE, rows)
        write_atomically(out / _PAGE, even_cells.markdown(rows))


def _transition(out: Path, runs: Mapping[Case, Run]) -> str | None:
    series = [
        _specimen(run, f"Δā₀ = {case.da0}\n{(run.summary or {})['shape_class']}")
        for case, run in runs.items()
        if case.law == TRANSITION_LAW
    ]
    if len(series) < 2:
        return None
    with replacing(out / _TRANSITION) as path:
        return save_row(series, path)


def _specimen(run: Run, label: str) -> Specimen:
    if not (run.summary or {})["converged"]:
        label += ", not converged"
    return specimen_of(run, label)
