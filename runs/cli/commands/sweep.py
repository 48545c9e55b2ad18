"""`echinocyte sweep`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from runs.cli.flags import run as flags
from runs.cli.flags.experiments import NO_EXPERIMENT_FLAGS, ExperimentFlags
from runs.cli.flags.shared import Json, Name, Overwrite
from runs.cli.reports.report import Report


def sweep(
    config: Path | None = None,
    /,
    *,
    out: flags.Out,
    vary: Annotated[list[str] | None, Parameter(metavar="NAME=VALUES")] = None,
    cells: Annotated[Path | None, Parameter(metavar="FILE")] = None,
    seeds: flags.Count = None,
    experiment: Name = None,
    overwrite: Overwrite = False,
    json: Json = False,
    shared: flags.SimulationFlags = flags.NO_SIMULATION_FLAGS,
    load: ExperimentFlags = NO_EXPERIMENT_FLAGS,
    cluster: flags.ClusterFlags = flags.NO_CLUSTER_FLAGS,
    queue: flags.QueueFlags = flags.NO_QUEUE_FLAGS,
) -> Report:
    """Run a grid of parameters and seeds, on this machine's cores, a SLURM queue or a Dask cluster.

    Given again with more values or seeds, it runs only what is new.

    Args:
        config: A TOML file. Flags override it, and it overrides the preset.
        vary: An axis of the grid, as da0=0.016,0.018 or da0=0.014:0.022:0.002. It repeats.
        cells: A table with a cell in each row. Its columns are the cell's parameters, or those of
            `measure --table`; others are carried into the results.
        seeds: How many at each point, counted up from --seed. Default 1.
        experiment: One to do on each cell, as for `echinocyte experiment`.
    """
    stop = flags.stop_after(shared.max_time)
    from runs.cli.flags.grid import grid_flags
    from runs.cli.reports.sweep import sweep_report
    from runs.config.layers import config_layer
    from runs.sweep.launch import start_sweep

    given = shared.tables(load)
    given |= {"experiment": experiment} if experiment else {}
    grid = grid_flags(vary, seeds) | {"cells": cells}
    layers = [config_layer(config), config_layer(given) | {"sweep": grid}]
    where = flags.where_from(cluster, queue, layers[0].get("slurm"))
    return sweep_report(start_sweep(layers, out, overwrite, where, stop), where.flags())
