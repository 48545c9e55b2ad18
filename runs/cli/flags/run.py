"""The flags of 3D runs. Each is a key of the config too."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from runs.cli.flags.images import NO_IMAGE_FLAGS, ImageFlags
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Count, Name, Value, given_flags
from runs.console.signals import StopRequest

if TYPE_CHECKING:
    from runs.sweep.cluster.client import Where

Seconds = Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="SECONDS")]
Out = Annotated[Path, Parameter(metavar="DIR", help="The folder for the results.")]

_CONDUCT = Group("How it is carried out (no effect on the result)", sort_key=4)
MaxTime = Annotated[
    Seconds,
    Parameter(
        group=_CONDUCT,
        help="Stop at a checkpoint after this long (600, 90min, 2h, 1-12:00:00); exit status 75.",
    ),
]


@Parameter(name="*", group=Group("The run", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class RunFlags:
    """The mesh, the start and the annealing.

    Attributes:
        vertices: The mesh's size. Default 2562, or more where spicules are too thin for that.
            With --start, a larger number refines that mesh.
        adapt: Let the mesh follow the curvature. By default it does so where an even mesh cannot
            resolve the shape, and from a start whose mesh is adapted.
        max_vertices: A run stops where its adapted mesh would grow beyond this. Default 1000000.
        mesh: icosahedral (the default), or irregular, which takes any number of vertices.
        start: A mesh, stack or run folder to start from, scaled to the cell's area. A run brings
            its skeleton and, unless there is a preset, its cell.
        reference: The stress-free shape: sphere, oblate:V (a spheroid of reduced volume V),
            vesicle:V (the oblate of least bending energy) or a mesh. Default: the start's, else
            the preset's or a sphere.
        pattern: A mesh whose point arrays say how the moduli or C₀ vary over the stress-free
            shape, or none. By default those of the start or the reference are used.
        sweeps: The length of the annealing. Default 20000.
        seed: The same seed gives the same shape. By default one is drawn, and recorded.
        symmetry: icosahedral gives the shape with --n even spicules, whether or not it is stable.
        n: With --symmetry, the number of spicules: 12, 20, 30, 32, 42, 50, 60, 62, 72, … 132.
    """

    vertices: Count = None
    adapt: Annotated[bool | None, Parameter(negative="--no-adapt")] = None
    max_vertices: Count = None
    mesh: Name = None
    start: Annotated[str | None, Parameter(metavar="MESH_OR_DIR")] = None
    reference: Annotated[str | None, Parameter(metavar="SHAPE")] = None
    pattern: Annotated[str | None, Parameter(metavar="MESH")] = None
    sweeps: Count = None
    seed: Count = None
    symmetry: Name = None
    n: Count = None


@Parameter(name="*", group=Group("The protocol (by default, find the lowest shape)", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class ProtocolFlags:
    """What follows the first shape.

    Attributes:
        protocol: auto, anneal, quench, search, refine, hysteresis or thermal.
        hops: Search this many minima for a lower one. Default 60, or until 15 in a row fail.
        refine: Go on at this number of vertices.
        ramp: Move a parameter, as da0=0.012; with the hysteresis protocol, there and back.
        steps: The ramp's steps, each way.
        sample: Take thermal averages over this many sweeps.
        temperature: Of the ramp and the sampling: kT in κ, or as 310K or 37°C. Default 25 °C.
        mesh_free: Relax the last minimum without the mesh, and after auto or search try the other
            numbers of spicules too (the default).
    """

    protocol: Name = None
    hops: Count = None
    refine: Count = None
    ramp: Annotated[str | None, Parameter(metavar="NAME=END")] = None
    steps: Count = None
    sample: Count = None
    temperature: Value = None
    mesh_free: Annotated[bool | None, Parameter(negative="--no-mesh-free")] = None


@Parameter(name="*", group=_CONDUCT)
@dataclass(frozen=True, kw_only=True)
class ConductFlags:
    """How a run is carried out.

    Attributes:
        threads: For each run. Default: the fastest, and 1 in a sweep.
        checkpoint_every: Seconds. Default 10 or more, and 30 in a sweep.
    """

    threads: Count = None
    checkpoint_every: Seconds = None


@Parameter(name="*", group=Group("Where a sweep runs", sort_key=5))
@dataclass(frozen=True, kw_only=True)
class ClusterFlags:
    """Where a sweep runs.

    Attributes:
        workers: Runs at a time on this machine. Default: one for each core.
        scheduler: The address of a running Dask scheduler, to use in place of this machine.
        slurm: Start the workers as SLURM jobs, and replace those that end.
    """

    workers: Annotated[int | None, Parameter(metavar="N")] = None
    scheduler: Annotated[str | None, Parameter(metavar="ADDRESS")] = None
    slurm: bool | None = None


@Parameter(name="*", group=Group("The queue (with --slurm; no effect on the result)", sort_key=6))
@dataclass(frozen=True, kw_only=True)
class QueueFlags:
    """The jobs of a sweep on SLURM.

    Attributes:
        partition: Default: the queue's.
        account: That the jobs are charged to. Default: the queue's.
        jobs: How many to keep in the queue. Default 4.
        job_time: The limit of each job (30min, 2h, 1-12:00:00). Default 1h.
        job_cores: Of each job, which has a worker for each run that fits. Default 1.
        job_memory: Of each job, as 4GB. Default: the queue's.
        sbatch: Another option of sbatch, as --sbatch=--qos=long. It repeats.
        job_setup: A shell command that each job runs first, as "module load gcc". It repeats.
        job_python: The Python of the nodes. Default: the one that runs this command.
        interface: The network interface at which the nodes reach this machine, as ib0.
        host: The same, as a name or an address. Default: this machine's name.
        port: That the jobs connect to. Default: a free one.
    """

    partition: Name = None
    account: Name = None
    jobs: Count = None
    job_time: Seconds = None
    job_cores: Count = None
    job_memory: Annotated[str | None, Parameter(metavar="SIZE")] = None
    sbatch: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True, metavar="OPTION")] = (
        None
    )
    job_setup: Annotated[list[str] | None, Parameter(metavar="COMMAND")] = None
    job_python: Annotated[str | None, Parameter(metavar="PATH")] = None
    interface: Name = None
    host: Annotated[str | None, Parameter(metavar="ADDRESS")] = None
    port: Count = None


Picture = Annotated[
    bool | None,
    Parameter(negative="--no-picture", group=_CONDUCT, help="Draw each final shape (the default)."),
]

NO_CONDUCT_FLAGS = ConductFlags()
NO_CLUSTER_FLAGS = ClusterFlags()
NO_QUEUE_FLAGS = QueueFlags()


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class SimulationFlags:
    """The flags that `simulate`, `experiment` and `sweep` share."""

    cell: CellFlags = NO_CELL_FLAGS
    run: RunFlags = RunFlags()
    protocol: ProtocolFlags = ProtocolFlags()
    image: ImageFlags = NO_IMAGE_FLAGS
    conduct: ConductFlags = NO_CONDUCT_FLAGS
    picture: Picture = None
    max_time: MaxTime = None

    def tables(self, *more: Any) -> dict[str, Any]:
        """Those that were given, and those of `more` groups, as the tables of a config."""
        tables: dict[str, Any] = {"preset": self.cell.preset, "terms": self.cell.terms}
        tables |= {"cell": self.cell.values(), "picture": self.picture}
        for group in (self.run, self.protocol, self.image, self.conduct, *more):
            tables |= given_flags(group)
        return {key: value for key, value in tables.items() if value is not None}


NO_SIMULATION_FLAGS = SimulationFlags()


def where_from(cluster: ClusterFlags, queue: QueueFlags, stored: object = None) -> "Where":
    """Where the flags ask a sweep to run, over the `[slurm]` table `stored` in a config."""
    from energy import InputError
    from runs.sweep.cluster.client import Where

    options = given_flags(queue)
    if options and not cluster.slurm:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} is for a queue; add --slurm.")
    slurm = options if cluster.slurm else cluster.slurm
    return Where.asked(cluster.workers, cluster.scheduler, slurm, stored)


def stop_after(max_time: str | None) -> StopRequest:
    """The time limit, counted from before the slow imports."""
    stop = StopRequest()
    if max_time is not None:
        from energy.units.quantities import parse_seconds

        stop.seconds = parse_seconds("max_time", max_time)
    return stop
