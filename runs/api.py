"""`simulate`, `sweep` and `resume` for scripts. A config is a TOML file, or its tables."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.console.notes import collecting_warnings
from runs.console.signals import StopRequest
from runs.folder.reading import Run, Sweep, is_sweep
from runs.running.single import resume_run, start_run
from runs.sweep.cluster.client import Where
from runs.sweep.launch import resume_sweep, start_sweep
from runs.values.units import parse_seconds

PathName = str | PathLike[str]
Config = PathName | Mapping[str, Any] | None
Slurm = bool | Mapping[str, Any] | None


@collecting_warnings()
def run(
    config: Config = None,
    *,
    out: PathName,
    overwrite: bool = False,
    max_time: float | str | None = None,
) -> Run:
    """Simulate into a run folder. If `max_time` stops it, the run is not `finished`.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> ec.run(config, out="out/cell").summary["converged"]
    True
    """
    return start_run(resolve(config_layer(config)), Path(out), overwrite, _stop(max_time))


@collecting_warnings()
def run_sweep(
    config: Config,
    *,
    out: PathName,
    overwrite: bool = False,
    max_time: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: Slurm = None,
) -> Sweep:
    """Run the grid of a config's `[sweep]` table.

    `slurm` is True, or keys of a `[slurm]` table, which override the config's. On this machine
    the sweep starts processes, so call it under `if __name__ == "__main__":`.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> grid = {"sweep": {"vary": {"volume": [120, 125]}}}
    >>> [row["status"] for row in ec.run_sweep(config | grid, out="out/grid", workers=1).rows]
    ['done', 'done']
    """
    layer = config_layer(config)
    where = Where.asked(workers, scheduler, slurm, layer.get("slurm"))
    return start_sweep([layer], Path(out), overwrite, where, _stop(max_time))


@collecting_warnings()
def resume(
    folder: PathName,
    *,
    max_time: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: Slurm = None,
    terms: PathName | Sequence[Any] | None = None,
) -> Run | Sweep:
    """Go on with a run or a sweep. `workers`, `scheduler` and `slurm` are for a sweep.

    A cell with terms of your own needs them again: their file, or a list of them.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> ec.run(config, out="out/cell", max_time=0).finished, ec.resume("out/cell").finished
    (False, True)
    """
    code = config_layer({"terms": terms})
    if is_sweep(folder):
        where = Where.asked(workers, scheduler, slurm)
        return resume_sweep(Path(folder), code, where, _stop(max_time))
    return resume_run(Path(folder), code, _stop(max_time))


def _stop(max_time: float | str | None) -> StopRequest:
    return StopRequest() if max_time is None else StopRequest(parse_seconds("max_time", max_time))
