"""What the shell's variables and a site's settings may decide about a sweep's jobs."""

import os

from runs.sweep.cluster.slurm.options import QueueOptions

# With these, sbatch would not start one job, of known length and log, that squeue lists.
_UNFIT = ("ARRAY_INX", "CLUSTERS", "WAIT", "TIMELIMIT", "REQUEUE", "JOB_NAME", "OUTPUT", "ERROR")
_REPLACED_BY = {
    "partition": ("PARTITION",),
    "account": ("ACCOUNT",),
    "job_memory": ("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"),
}
_ALSO_READ = ("SLURM_CLUSTERS", "SLURM_HINT", "SLURM_HOSTFILE")  # by sbatch, beside SBATCH_*


def environment(options: QueueOptions | None = None) -> dict[str, str]:
    """The variables for a command of SLURM. Those that fill in what `options` leave open stay."""
    names = [*_UNFIT]
    for option, replaced in _REPLACED_BY.items():
        names += replaced if options and getattr(options, option) else ()
    unwanted = {f"SBATCH_{name}" for name in names}
    # One cluster is the same to all three commands. Among several, a job's number is ambiguous.
    if "," in (clusters := os.environ.get("SLURM_CLUSTERS", "")) or clusters.lower() == "all":
        unwanted.add("SLURM_CLUSTERS")
    filters = ("SQUEUE_", "SCANCEL_")  # which could hide the sweep's jobs
    return {k: v for k, v in os.environ.items() if k not in unwanted and not k.startswith(filters)}


def inherited_notes(options: QueueOptions) -> list[str]:
    """What the jobs take from outside the sweep's options, and what they leave."""
    import dask

    notes, passed = [], environment(options)
    names = sorted(name for name in os.environ if name.startswith("SBATCH_") or name in _ALSO_READ)
    if taken := [f"{name}={passed[name]}" for name in names if name in passed]:
        notes.append(f"Where no option says otherwise, the jobs follow {', '.join(taken)}.")
    if left := [name for name in names if name not in passed]:
        notes.append(f"The sweep's own options hold, so the jobs ignore {', '.join(left)}.")
    site = dask.config.get("jobqueue.slurm", None, config=dask.config.collect()) or {}
    if keys := sorted(key for key, value in site.items() if value):
        notes.append(
            f"The jobs ignore Dask's settings for dask-jobqueue ({', '.join(keys)}). If they need "
            "any, give it as a flag, such as --partition, --account, --interface or --job-setup."
        )
    return notes
