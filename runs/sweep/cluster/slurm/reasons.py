"""The reasons for which a job stays pending until someone acts, by SLURM's list of codes.

A limit on what runs at one time (`…PerUser`, `…PerAccount`, `…Grp…`, `…RunMinutes`) is not among
them, since it passes when other jobs end.
"""

import re

_QOS = "another quality of service, as --sbatch=--qos=NAME"
_OF_ONE_JOB = r"Max{}Per(Job|Node)"
# The first that matches holds. For some codes squeue prints a sentence, which is matched too.
_CURES = {
    "PartitionTimeLimit|MaxWallDuration": "a shorter --job-time",
    _OF_ONE_JOB.format(r"\w+Minutes"): "a shorter --job-time, or smaller jobs",
    _OF_ONE_JOB.format("Cpu"): "fewer --job-cores",
    _OF_ONE_JOB.format("Mem(ory)?") + "|MaxMemPerLimit": "less --job-memory",
    _OF_ONE_JOB.format(r"\w+"): f"smaller jobs, or {_QOS}",
    "QOSMinCpu": "more --job-cores",
    "QOSMinMem": "more --job-memory",
    "QOSMin": f"another --partition, or {_QOS}",
    "InvalidQOS|QOSNotAllowed|QOS not (permitted|known)": _QOS,
    "InvalidAccount|AccountNotAllowed|account not permitted": "another --account or --partition",
    r"Grp\w+(?<!Run)Minutes|QOSUsageThreshold": (
        "another --account, unless this one is soon given more computing time"
    ),
    "PartitionConfig": "fewer --job-cores, less --job-memory or another --partition",
    "Partition(Down|Inactive|NodeLimit)|not in group permitted": "another --partition",
    "BadConstraints": "smaller jobs, another --partition or another --sbatch=--constraint",
    "DependencyNeverSatisfied": "no --sbatch=--dependency",
    "DeadLine": "a shorter --job-time, or a later --sbatch=--deadline",
    "Reservation(Deleted|Invalid| .* (deleted|invalid|ended))": "another --sbatch=--reservation",
    r"JobHeld|JobHold|\bheld\b": "new jobs, unless `scontrol release` frees those that are held",
}


def cure_for(reason: str) -> str | None:
    """What to resume with, if waiting will not start a job that is pending for this reason."""
    words = reason.replace("_", " ")  # some releases join a sentence's words
    return next((cure for code, cure in _CURES.items() if re.search(code, words)), None)
