"""`echinocyte reproduce`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from runs.cli.flags.run import Count, Out
from runs.cli.flags.shared import Json, Overwrite
from runs.cli.reports.report import Report, table


def reproduce(
    *,
    out: Out,
    theory_only: bool = False,
    reuse: Annotated[tuple[Path, ...], Parameter(metavar="DIR", show_default=False)] = (),
    seed: Count = None,
    sweeps: Count = None,
    vertices: Count = None,
    threads: Count = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Compute the figures of Mukhopadhyay, Lim and Wortis (2002), and check its claims.

    Args:
        theory_only: Run no 3D simulation. Otherwise there are nine, and a map of stability, which
            take some minutes.
        reuse: A run, a sweep or an earlier reproduction whose 3D results to use. May be repeated.
        seed: Of the 3D runs. Default 0.
        sweeps: Of their annealing.
        vertices: Of their meshes, which are then not refined. Default 2562, and up to 40962
            for even spicules.
        threads: For each of them. Default: the fastest.
    """
    from energy import InputError
    from runs.paper import reproduction

    given = {"seed": seed, "sweeps": sweeps, "vertices": vertices, "threads": threads}
    options = {name: value for name, value in given.items() if value is not None}
    if theory_only and options:
        raise InputError(f"--{min(options)} is for the 3D runs; leave it out, or --theory-only.")
    summary = reproduction.reproduce(
        out, simulate=not theory_only, reuse=reuse, options=options, overwrite=overwrite
    )
    columns = ("claim", "verdict", "paper", "computed")
    rows = [[row[key].replace("`", "") for key in columns] for row in summary["claims"]]
    tally = (
        f"Claims that agree: {summary['agrees']}; partly: {summary['partly']}; differ: "
        f"{summary['differs']}; undecided: {summary['undecided']}.\n"
        f"The figures are in {out}, the likely causes in claims.md there."
    )
    # That a free run with the paper's own law reaches no clean minimum is a finding, not a failure.
    converged = all(
        run["converged"] or (run["skeleton"] == "paper" and not run["n"])
        for run in summary["simulations"]
    )
    return Report(summary, [table(rows, columns), "", tally], 0 if converged else 1)
