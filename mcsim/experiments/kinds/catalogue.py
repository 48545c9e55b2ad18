"""The experiments by name."""

import functools
import json
from collections.abc import Mapping
from typing import Any

from mcsim.experiments.data import packed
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
    return {"kind": experiment.kind, **vars(experiment), "data": packed(experiment.data)}


def experiment_from(table: Mapping[str, Any]) -> Any:
    """The experiment that `experiment_table` was given."""
    return _experiment(json.dumps(dict(table), default=lambda number: number.item()))


@functools.lru_cache(maxsize=8)  # a run asks at every load, and long data are slow to check
def _experiment(text: str) -> Experiment:
    table = json.loads(text)
    kind = EXPERIMENTS[table["kind"]]
    values = {k: v for k, v in table.items() if k in kind.__dataclass_fields__}
    values["data"] = [*values["data"], *packed((), values.pop("cautions", ()))]
    return kind(**values)
