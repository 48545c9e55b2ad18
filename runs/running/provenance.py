"""The few facts of a setup that are stored with its results."""

from dataclasses import dataclass

from mcsim import Setup
from mcsim.experiments.experiment import Experiment
from mcsim.protocol.doubts.setups import setup_warnings
from mcsim.protocol.procedures.plans import labelled
from mcsim.protocol.stages import Ramp


@dataclass(frozen=True)
class Provenance:
    """What the files of a run say about how its result came about.

    Attributes:
        seed: The seed of the random numbers.
        ramps: The ramp stages, in order.
        warnings: What was doubtful about the setup.
        experiments: The experiments, by their labels.
    """

    seed: int
    ramps: tuple[Ramp, ...]
    warnings: tuple[str, ...]
    experiments: dict[str, Experiment]


def provenance_of(setup: Setup) -> Provenance:
    """Take from a setup all that its results need, so that the setup itself goes no further."""
    ramps = tuple(stage for stage in setup.stages if isinstance(stage, Ramp))
    experiments = dict(labelled(setup.stages).values())
    return Provenance(setup.seed, ramps, tuple(setup_warnings(setup)), experiments)
