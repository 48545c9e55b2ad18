"""The 3D runs that the paper's Figure 6 and its II/III transition need."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from energy import Cell, InputError
from runs.config.layers import config_layer
from runs.config.settings import Settings, resolve
from runs.console.notes import note
from runs.console.signals import StopRequest
from runs.folder import layout
from runs.folder.reading import Run, is_sweep, load_run, load_sweep
from runs.paper.theory import CELL
from runs.running.single import resume_run, start_run

FOLDER = "simulations"
LAWS = ("paper", "lim", "springs")
# The paper announces the simulation of Lim, Wortis and Mukhopadhyay (2002), which has this law.
TRANSITION_LAW = "lim"
TRANSITION_DA0 = (0.014, 0.015, 0.016, 0.017, 0.018)

# The counts nearest to the paper's 34 and 41 that icosahedral symmetry allows.
EVEN_COUNTS = (32, 42)
_REFINED_TWICE = [{"kind": kind} for kind in ("find", "refine", "quench", "refine", "quench")]


class Case(NamedTuple):
    """A 3D run. `n` is the number of spicules that symmetry holds even, or 0 for a free run."""

    law: str
    da0: float
    n: int = 0


EVEN_CASES = tuple(Case("paper", CELL.da0, n) for n in EVEN_COUNTS)
CASES: tuple[Case, ...] = (
    *EVEN_CASES,
    *(Case(law, CELL.da0) for law in LAWS),
    *(Case(TRANSITION_LAW, da0) for da0 in TRANSITION_DA0 if da0 != CELL.da0),
)


def reusable(folders: Iterable[Path]) -> dict[Case, Run]:
    """The first finished run of each case in run folders, sweeps or earlier reproductions."""
    found: dict[Case, Run] = {}
    for folder in folders:
        matches = [
            (case, run)
            for run in _runs_in(folder)
            for case in CASES
            if run.summary and run.summary["minimum"] and _is_case(run.cell, case)
            if run.config.get("n", 0) == case.n
        ]
        if not matches:
            raise InputError(
                f"{folder} holds no finished run of the paper's cell. Give one at Δā₀ = "
                f"{CELL.da0}, or with the {TRANSITION_LAW} law at {TRANSITION_DA0[0]} and up."
            )
        found = dict(reversed(matches)) | found
    return found


def _runs_in(folder: Path) -> Iterator[Run]:
    if is_sweep(folder):
        yield from (run for _, run in load_sweep(folder).runs())
    elif (folder / FOLDER).is_dir():
        yield from (load_run(path.parent) for path in (folder / FOLDER).glob(f"*/{layout.SUMMARY}"))
    else:
        yield load_run(folder)


def _is_case(cell: Cell, case: Case) -> bool:
    wanted = replace(CELL, skeleton=case.law, da0=case.da0)
    names = ("da0", "c0", "area", "volume", "alpha", "distance", "shear", "stretch", "gamma")
    return cell.skeleton == wanted.skeleton and all(
        math.isclose(getattr(cell, name), getattr(wanted, name), rel_tol=1e-9) for name in names
    )


def settings_of(case: Case, options: Mapping[str, Any]) -> Settings:
    """A case's run; `options` are keys of a config, such as `sweeps`."""
    config = {"seed": 0, "picture": False, **options}
    if case.n:
        config.pop("sweeps", None)
        config |= {"symmetry": "icosahedral", "n": case.n}
        config |= {} if "vertices" in options else {"stage": _REFINED_TWICE}
    elif case.law == "paper":
        # Its clumped shapes do not converge, so the default recipe would settle for an even saddle.
        config |= {"protocol": "anneal", "mesh_free": False}  # only its bald share is wanted
    return resolve(config_layer(config | {"cell": {"skeleton": case.law, "da0": case.da0}}))


def simulate_case(case: Case, options: Mapping[str, Any], out: Path) -> Run:
    """Run a case in its folder. If the very same run is already there, go on with it."""
    name = f"{case.law}-{case.da0}" + (f"-even{case.n}" if case.n else "")
    folder, settings = out / FOLDER / name, settings_of(case, options)
    even = f" with {case.n} even spicules" if case.n else ""
    note(f"Simulating the {case.law} law at Δā₀ = {case.da0}{even} in {folder}")
    if (folder / layout.CONFIG).is_file():
        stored, asked = resolve(config_layer(folder / layout.CONFIG)).setup(), settings.setup()
        if _is_case(stored.cell, case) and all(
            getattr(stored, key) == getattr(asked, key)
            for key in ("seed", "vertices", "sweeps", "n", "stages")
        ):
            return resume_run(folder, {}, StopRequest())
    return start_run(settings, folder, True, StopRequest())
