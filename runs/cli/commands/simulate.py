"""`echinocyte simulate`."""

from pathlib import Path

from runs.cli.flags import run as flags
from runs.cli.flags.images import NO_IMAGE_FLAGS, ImageFlags
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Overwrite
from runs.cli.reports.report import Report


def simulate(
    config: Path | None = None,
    /,
    *,
    out: flags.Out,
    overwrite: Overwrite = False,
    json: Json = False,
    cell: CellFlags = NO_CELL_FLAGS,
    run: flags.RunFlags = flags.NO_RUN_FLAGS,
    protocol: flags.ProtocolFlags = flags.NO_PROTOCOL_FLAGS,
    image: ImageFlags = NO_IMAGE_FLAGS,
    conduct: flags.ConductFlags = flags.NO_CONDUCT_FLAGS,
    picture: flags.Picture = None,
    max_time: flags.MaxTime = None,
) -> Report:
    """Find the 3D shape of a cell. With no options, the paper's echinocyte at Δā₀ = 0.018.

    Args:
        config: A TOML file. Flags override it, and it overrides the preset.
    """
    stop = flags.stop_after(max_time)
    from runs.cli.reports.run import run_report
    from runs.config.layers import config_layer
    from runs.config.settings import resolve
    from runs.running.single import start_run

    given = flags.flag_tables(cell, run, protocol, image, conduct, picture=picture)
    settings = resolve(config_layer(config), config_layer(given))
    return run_report(start_run(settings, out, overwrite, stop))
