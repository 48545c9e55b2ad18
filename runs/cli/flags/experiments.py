"""The flags of the experiments. Each is a key of the config too."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Group, Parameter

from runs.cli.flags.declared import declared_flags, with_flags

_OWN = declared_flags("mcsim", "experiments/kinds/*.py")
_FLAGS = [flag._replace(help=f"{flag.owner}: {flag.help}") for flag in _OWN]
_FLAGS += declared_flags("mcsim", "experiments/loading.py")
_KINDS = ", ".join(dict.fromkeys(flag.owner for flag in _OWN))

Kind = Annotated[str, Parameter(help=f"One of {_KINDS}; or a config that has several.")]


@Parameter(name="*", group=Group("The experiment (a list is 0,5,20 or 0:200:20)", sort_key=2.5))
@dataclass(frozen=True, kw_only=True)
@with_flags(_FLAGS, data="back", fit="data")
class ExperimentFlags:
    """A flag for each parameter that an experiment declares, and these.

    Attributes:
        data: Measurements with the columns of results.csv, in any unit, as text or a workbook
            (FILE.xlsx:SHEET). They supply the list.
        fit: The cell's parameters to fit to the data, as shear_modulus,law.b2.
    """

    data: Annotated[str | None, Parameter(metavar="FILE")] = None
    fit: Annotated[str | None, Parameter(metavar="NAME,…")] = None


NO_EXPERIMENT_FLAGS = ExperimentFlags()
