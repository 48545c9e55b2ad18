"""`echinocyte resume`."""

from pathlib import Path

from runs.commands import run_flags as flags
from runs.commands.flags import Json, given_flags
from runs.terminal.report import Report


def resume(
    folder: Path,
    /,
    *,
    json: Json = False,
    conduct: flags.ConductFlags = flags.NO_CONDUCT_FLAGS,
    max_time: flags.MaxTime = None,
    cluster: flags.ClusterFlags = flags.NO_CLUSTER_FLAGS,
) -> Report:
    """Go on with a stopped run or sweep, to the result it would have had. A finished one is shown.

    Args:
        folder: The --out of simulate or sweep.
    """
    stop = flags.stop_after(max_time)
    from energy import InputError
    from runs.config.layers import config_layer
    from runs.folder.reading import is_sweep

    changes = config_layer(given_flags(conduct))
    if is_sweep(folder):
        from runs.sweep.account import sweep_report
        from runs.sweep.cluster import Where
        from runs.sweep.folder import resume_sweep

        return sweep_report(resume_sweep(folder, changes, Where(**vars(cluster)), stop))
    if given_flags(cluster):
        raise InputError(
            f"{folder} is not a sweep; leave out --{next(iter(given_flags(cluster)))}."
        )
    from runs.running.account import run_report
    from runs.running.single import resume_run

    return run_report(resume_run(folder, changes, stop))
