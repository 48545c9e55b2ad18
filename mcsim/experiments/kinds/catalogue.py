"""The experiments by name."""

from collections.abc import Mapping
from typing import Any

from mcsim.experiments.experiment import Experiment
from mcsim.experiments.kinds.adhesion import Adhesion
from mcsim.experiments.kinds.flicker import Flicker
from mcsim.experiments.kinds.osmotic import Osmotic
from mcsim.experiments.kinds.pipette import Pipette
from mcsim.experiments.kinds.plates import Plates
from mcsim.experiments.kinds.tweezers import Tweezers

EXPERIMENTS: dict[str, type[Experiment]] = {
    kind.__name__.lower(): kind for kind in (Tweezers, Pipette, Osmotic, Plates, Adhesion, Flicker)
}


def experiment_table(experiment: Experiment) -> dict[str, Any]:
    """The experiment as plain data."""
    return {"kind": experiment.kind, **vars(experiment)}


def experiment_from(table: Mapping[str, Any]) -> Any:
    """The experiment that `experiment_table` was given."""
    kind = EXPERIMENTS[table["kind"]]
    return kind(**{k: v for k, v in table.items() if k in kind.__dataclass_fields__})
