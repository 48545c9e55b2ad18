"""Whether a run is to blame for the deaths of the workers that held it."""

from dataclasses import dataclass

from runs.sweep.cluster.slurm.jobs import Jobs

_MOST_DEATHS = 4  # of workers that hold one segment of a run, before the run counts as failed


@dataclass(frozen=True)
class Death:
    """A worker went away, `count` times if Dask itself tried others."""

    worker: str
    time: float
    count: int = 1


@dataclass
class Blame:
    """The deaths that count against a run since it last advanced, and one yet to be judged."""

    deaths: int = 0
    unexplained: Death | None = None

    def judge(self, jobs: Jobs | None) -> bool:
        """Count the unexplained death, unless its job has ended. True if the run has failed."""
        if (death := self.unexplained) is None:
            return False
        excused = jobs.excuses(death.worker, death.time) if jobs else False
        if excused is not None:
            self.unexplained = None
            self.deaths += 0 if excused else death.count
        return self.deaths >= _MOST_DEATHS
