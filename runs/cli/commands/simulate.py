"""`echinocyte simulate`."""

from pathlib import Path

from runs.cli.flags import run as flags
from runs.cli.flags.shared import Json, Overwrite
from runs.cli.reports.report import Report


def simulate(
    config: Path | None = None,
    /,
    *,
    out: flags.Out,
    overwrite: Overwrite = False,
    json: Json = False,
    shared: flags.SimulationFlags = flags.NO_SIMULATION_FLAGS,
) -> Report:
    """Find the 3D shape of a cell. With no options, the paper's echinocyte at Δā₀ = 0.018.

    Args:
        config: A TOML file. Flags override it, and it overrides the preset.
    """
    stop = flags.stop_after(shared.max_time)
    from runs.cli.reports.run import run_report
    from runs.config.layers import config_layer
    from runs.config.settings import resolve
    from runs.running.single import start_run

    settings = resolve(config_layer(config), config_layer(shared.tables()))
    return run_report(start_run(settings, out, overwrite, stop))
