"""A user's own terms: loaded from the file that the user names, and recognised on resuming."""

import inspect
import math
import runpy
import traceback
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from energy.cell import Cell
from energy.errors import InputError
from energy.laws.law import Law
from energy.terms.own import own_terms
from energy.terms.term import Stored, Term
from mcsim.checking import fingerprint
from mcsim.recipe.stage import Stage

# No module has this name, so the classes of a file travel to a sweep's workers with their code.
_MODULE = "own_terms"


def load_terms(given: object, folder: Path = Path()) -> tuple[Any, ...]:
    """The terms of a Python file, or a list of terms as it is. This runs the file."""
    if not isinstance(given, str | PathLike):
        return own_terms(given, None)
    path = folder / Path(given).expanduser()
    if path.suffix.lower() != ".py" or not path.is_file():
        raise InputError(f"terms is {str(path)!r}; give a Python file that defines your terms.")
    try:
        names = runpy.run_path(str(path), run_name=_MODULE)
        terms = names["terms"] if "terms" in names else [kind() for kind in _classes(names)]
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        place = f"{path}, line {line}" if line else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None
    stages = [kind for kind in Stage.kinds.values() if any(kind is one for one in names.values())]
    if not terms and not any(kind.__module__ == _MODULE for kind in stages):
        raise InputError(
            f"{path} defines no Term, Law or Stage; the manual's page on terms shows how."
        )
    return own_terms(terms, None)


def _classes(names: Mapping[str, Any]) -> list[type]:
    """The file's own kinds of term, less those that only serve as a base for others."""
    found = [
        kind for kind in names.values() if inspect.isclass(kind) and kind.__module__ == _MODULE
    ]
    found = [kind for kind in dict.fromkeys(found) if issubclass(kind, Term | Law)]
    return [kind for kind in found if not kind.__name__.startswith("_")]


def default_skeleton(terms: Any) -> dict[str, str]:
    """The cell's value that selects the law among the terms, if there is one."""
    laws = [term.name for term in terms if isinstance(term, Law)]
    if len(laws) > 1:
        raise InputError(f"The terms hold several laws; choose {' or '.join(laws)} as --skeleton.")
    return {"skeleton": laws[0]} if laws else {}


def recorded(cell: Cell) -> dict[str, Any]:
    """The cell as a run's config holds it, with a number for each term that stands for its code."""
    table = {key: value for key, value in cell.as_dict().items() if key != "pattern"}
    for term in cell.terms:
        if not isinstance(term, Stored):
            table["terms"][term.name]["fingerprint"] = fingerprint(term, cell)
    return table


def require_same_code(config: Mapping[str, Any], cell: Cell) -> None:
    """Refuse terms that are not those which a stored run began with."""
    old, new = config["cell"].get("terms", {}), recorded(cell).get("terms", {})
    for name, table in new.items():
        if name not in old:
            raise InputError(f"The run was made without the term {name}; give the file it had.")
        marks = old[name].get("fingerprint"), table.get("fingerprint")
        if None not in marks and not math.isclose(*marks, rel_tol=1e-8):
            raise InputError(
                f"The formula of {name} is not the one that the run was made with; "
                "undo the edit, or start a new run."
            )
