"""`echinocyte experiment`."""

from pathlib import Path

from runs.cli.flags import run as flags
from runs.cli.flags.experiments import NO_EXPERIMENT_FLAGS, ExperimentFlags, Kind
from runs.cli.flags.shared import Json, Overwrite
from runs.cli.reports.report import Report


def experiment(
    kind: Kind,
    config: Path | None = None,
    /,
    *,
    out: flags.Out,
    overwrite: Overwrite = False,
    json: Json = False,
    load: ExperimentFlags = NO_EXPERIMENT_FLAGS,
    shared: flags.SimulationFlags = flags.NO_SIMULATION_FLAGS,
) -> Report:
    """Do one of the laboratory's experiments on a cell, and compare or fit it to your data.

    For a normal red cell give --preset healthy. The default cell is the paper's echinocyte.

    Args:
        config: A TOML file. Flags override it, and it overrides the preset.
    """
    stop = flags.stop_after(shared.max_time)
    from energy import InputError
    from mcsim.experiments.experiment import Experiment
    from runs.cli.reports.run import run_report
    from runs.config.layers import config_layer, merged
    from runs.config.settings import resolve
    from runs.console.notes import note
    from runs.running.single import start_run

    given = shared.tables(load)
    if config is None and (Path(kind).suffix or Path(kind).is_file()):
        config = Path(kind)
    else:
        given["experiment"] = kind
    layers = config_layer(config), config_layer(given)
    settings, asked = resolve(*layers), merged(*layers)
    if not any(isinstance(stage, Experiment) for stage in settings.setup().stages):
        raise InputError(f'{config} has no experiment; add one, such as experiment = "tweezers".')
    if not {"preset", "start"} & asked.keys() and "da0" not in asked["cell"]:
        note("The cell has the paper's Δā₀, an echinocyte's. A normal one is --preset healthy.")
    return run_report(start_run(settings, out, overwrite, stop))
