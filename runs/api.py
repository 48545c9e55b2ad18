"""`simulate`, `sweep` and `resume` for scripts. A config is a TOML file, or its tables."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from energy.errors import InputError, require_kind
from energy.units.quantities import parse_seconds
from mcsim import Result, Setup
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.config.setups import settings_of
from runs.config.writing import run_tables, write_config
from runs.console.notes import collecting_warnings
from runs.console.signals import StopRequest
from runs.folder import layout
from runs.folder.lock import locked
from runs.folder.overwriting import clear, require_room
from runs.folder.reading import Run, Sweep, is_sweep, load_run
from runs.meshes.writing import output_format, write_membrane
from runs.pictures.automatic import draw_run
from runs.running.results import write_results
from runs.running.single import resume_run, start_run
from runs.sweep.cluster.client import Where
from runs.sweep.launch import resume_sweep, start_sweep

PathName = str | PathLike[str]
Config = PathName | Mapping[str, Any] | None
Slurm = bool | Mapping[str, Any] | None


@collecting_warnings()
def run(
    config: Config | Setup = None,
    *,
    out: PathName,
    overwrite: bool = False,
    max_time: float | str | None = None,
) -> Run:
    """Simulate a config or a `Setup` into a folder. If `max_time` stops it, it is not `finished`.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> ec.run(config, out="out/cell").summary["converged"]
    True
    """
    settings = settings_of(config) if isinstance(config, Setup) else resolve(config_layer(config))
    return start_run(settings, Path(out), overwrite, _stop(max_time))


@collecting_warnings()
def save(result: Result, path: PathName, *, overwrite: bool = False) -> Path:
    """Store what `simulate` gave: as a finished run folder, or its shape alone in a mesh file.

    The folder has no trace and no frames, since the run did not keep them.

    >>> import echinocyte as ec
    >>> result = ec.simulate(ec.Setup(cell=ec.Cell(da0=0.002), vertices=92, sweeps=200))
    >>> ec.load_run(ec.save(result, "out/cell")).summary["shape_class"] == result.shape_class
    True
    """
    require_kind("result", result, Result, "what `simulate` gave")
    if (path := Path(path)).suffix[1:].isalpha():
        output_format(path)
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another path, or give overwrite=True.")
        write_membrane(path, result.shape, result.measurement.fields)
        return path
    settings = settings_of(result.setup)
    require_room(path, overwrite)
    with locked(path):
        clear(path)
        write_config(path / layout.CONFIG, run_tables(settings.setup(), settings.options), settings)
        write_results(path, result)
        draw_run(load_run(path))
    return path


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
    """Run the grid of a config's `[sweep]` table. Its `cells` are a file, or a list of dicts.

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
