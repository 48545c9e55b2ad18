"""`echinocyte resume`."""

from pathlib import Path

from runs.cli.flags import run as flags
from runs.cli.flags.shared import Json, TermsFile, given_flags
from runs.cli.reports.report import Report


def resume(
    folder: Path,
    /,
    *,
    terms: TermsFile = None,
    json: Json = False,
    conduct: flags.ConductFlags = flags.NO_CONDUCT_FLAGS,
    max_time: flags.MaxTime = None,
    cluster: flags.ClusterFlags = flags.NO_CLUSTER_FLAGS,
    queue: flags.QueueFlags = flags.NO_QUEUE_FLAGS,
) -> Report:
    """Go on with a stopped run, sweep or fit, to the result it would have had.

    Args:
        folder: The --out of simulate, experiment, sweep or fit. A finished one is shown.
        terms: The file of terms that it began with, if any. A folder never names code to run.
    """
    stop = flags.stop_after(max_time)
    from energy import InputError
    from runs.config.layers import config_layer
    from runs.folder.reading import is_sweep
    from runs.imaging.fit_folder import is_fit, is_sample

    changes = config_layer(given_flags(conduct) | {"terms": terms})
    if is_sweep(folder):
        from runs.cli.reports.sweep import sweep_report
        from runs.sweep.launch import resume_sweep

        where = flags.where_from(cluster, queue)
        return sweep_report(resume_sweep(folder, changes, where, stop), where.flags())
    sample = is_sample(folder)
    misplaced = [*given_flags(cluster), *given_flags(queue)]
    if misplaced := [flag for flag in misplaced if not (sample and flag == "workers")]:
        raise InputError(f"{folder} is not a sweep; leave out --{misplaced[0].replace('_', '-')}.")
    if sample:
        from runs.cli.reports.fit import sample_report
        from runs.imaging.sample import resume_sample
        from runs.imaging.workers import Workers

        workers = Workers(cluster.workers or changes.get("threads"))
        return sample_report(folder, resume_sample(folder, changes, workers, stop))
    if is_fit(folder):
        from runs.cli.reports.fit import fit_report
        from runs.imaging.fitting import resume_fit

        return fit_report(folder, resume_fit(folder, changes, stop))
    from runs.cli.reports.run import run_report
    from runs.running.single import resume_run

    return run_report(resume_run(folder, changes, stop))
