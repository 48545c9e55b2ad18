"""The flags of 3D runs. Each is a key of the config too."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from runs.commands.flags import CellFlags, Name, Value, given_flags
from runs.terminal.signals import StopRequest

Count = Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="N")]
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
        vertices: Of the mesh. Default 2562, or more where spicules are too thin for that.
        mesh: icosahedral (the default), or irregular, which takes any number of vertices.
        start: A mesh or a run folder to start from. A run's cell goes on, unless changed.
        reference: The stress-free shape: sphere (default), oblate:0.95, vesicle:0.95 or a mesh.
        sweeps: Of the annealing. Default 20000.
        seed: Default: one is drawn, and recorded.
    """

    vertices: Count = None
    mesh: Name = None
    start: Annotated[str | None, Parameter(metavar="MESH_OR_DIR")] = None
    reference: Annotated[str | None, Parameter(metavar="SHAPE")] = None
    sweeps: Count = None
    seed: Count = None


@Parameter(name="*", group=Group("The protocol (by default, find the lowest shape)", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class ProtocolFlags:
    """What follows the first shape.

    Attributes:
        protocol: auto, anneal, quench, search, refine, hysteresis or thermal.
        hops: Search this many minima for a lower one.
        refine: Go on at this number of vertices.
        ramp: Move a parameter, as da0=0.012; with the hysteresis protocol, there and back.
        steps: Of the ramp, each way.
        sample: Take thermal averages over this many sweeps.
        temperature: Of the ramp and the sampling: kT in κ, or as 310K or 37°C. Default 25 °C.
    """

    protocol: Name = None
    hops: Count = None
    refine: Count = None
    ramp: Annotated[str | None, Parameter(metavar="NAME=END")] = None
    steps: Count = None
    sample: Count = None
    temperature: Value = None


@Parameter(name="*", group=_CONDUCT)
@dataclass(frozen=True, kw_only=True)
class ConductFlags:
    """How a run is carried out.

    Attributes:
        threads: For each run. Default: the fastest, and 1 in a sweep.
        checkpoint_every: Default 10 or more, and 30 in a sweep.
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
    """

    workers: Annotated[int | None, Parameter(metavar="N")] = None
    scheduler: Annotated[str | None, Parameter(metavar="ADDRESS")] = None


Picture = Annotated[
    bool | None,
    Parameter(negative="--no-picture", group=_CONDUCT, help="Draw each final shape (the default)."),
]

NO_RUN_FLAGS = RunFlags()
NO_PROTOCOL_FLAGS = ProtocolFlags()
NO_CONDUCT_FLAGS = ConductFlags()
NO_CLUSTER_FLAGS = ClusterFlags()


def flag_tables(cell: CellFlags, *groups: Any, picture: bool | None = None) -> dict[str, Any]:
    """The flags that were given, as the tables of a config."""
    tables = {"preset": cell.preset, "cell": cell.values(), "picture": picture}
    for group in groups:
        tables |= given_flags(group)
    return {key: value for key, value in tables.items() if value is not None}


def stop_after(max_time: str | None) -> StopRequest:
    """The time limit, counted from before the slow imports."""
    stop = StopRequest()
    if max_time is not None:
        from runs.config.units import parse_seconds

        stop.seconds = parse_seconds("max_time", max_time)
    return stop
