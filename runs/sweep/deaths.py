"""Whether a run is to blame for the deaths of the workers that held it."""

from dataclasses import dataclass, field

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
    """Of the deaths since a run last advanced: how many count, one to be judged, and the rest."""

    deaths: int = 0
    unexplained: Death | None = None
    excused: list[Death] = field(default_factory=list)

    def judge(self, jobs: Jobs | None) -> bool:
        """Count the unexplained death, unless its job has ended. True if the run has failed.

        A job can take minutes to complete. The run goes on meanwhile, and the death counts after
        all if the job turns out to have run out of memory.
        """
        if death := self.unexplained:
            excused = jobs.excuses(death.worker, death.time) if jobs else False
            if excused:
                self.excused.append(death)
            if excused is not None:
                self.unexplained = None
                self.deaths += 0 if excused else death.count
        for death in [d for d in self.excused if jobs and jobs.ran_out_of_memory(d.worker)]:
            self.excused.remove(death)
            self.deaths += death.count
        return self.deaths >= _MOST_DEATHS
