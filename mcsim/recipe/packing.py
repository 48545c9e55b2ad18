"""A journal as plain arrays, and the keys by which it knows a piece of work."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from energy.cell import Cell, with_reference
from energy.errors import InputError
from energy.grips import Grips, Hold
from energy.hamiltonian.energies import Energies
from energy.membrane import Membrane, Observation
from energy.shedding import Loss, loss_of
from energy.surface.topology import Surface
from energy.terms.own import with_code
from energy.terms.term import Term
from mcsim.recipe.journal import Call, Clock, Findings, Journal
from mcsim.recipe.records import Average, Averages, History, Shape
from mcsim.recipe.stage import Stage
from mcsim.smooth.minimum import Rung, Smooth
from mcsim.smooth.report import MeshFree, SmoothMinimum

Arrays = dict[str, np.ndarray]

VERSION = 5  # the earlier ones held a plan of tasks; see `mcsim.simulation.migration`

_OF_SHAPES = Shape, History, Membrane, Observation, Grips, Hold
_WITHOUT_MESH = Smooth, Rung, MeshFree, SmoothMinimum
_RECORDS = *_OF_SHAPES, *_WITHOUT_MESH, Journal, Call, Clock, Findings, Averages, Average
_SMALL = int | float | str | None
_WHOLE = (*_RECORDS, Cell, Surface, Energies, Term, Stage)


def plain(value: Any) -> Any:
    """A copy of the lists and tables in a value. What a journal cannot hold is refused."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.copy()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, (_SMALL, *_WHOLE)):
        return value
    raise InputError(
        f"A checkpoint cannot hold a {type(value).__name__}; a stage may return and remember "
        "shapes, numbers, text and arrays, and lists and dicts of these."
    )


def digest(*values: Any) -> str:
    """A hash of what decides a result. Defaults are left out, so a new field changes no key."""

    def brief(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, Membrane):
            held = [value.hold.value] if value.hold else []
            return value.surface.positions, value.cell, value.loads, *held
        if isinstance(value, Cell):
            return {k: v for k, v in value.as_dict().items() if v != getattr(Cell, k, None)}
        parts = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        given = [(part, getattr(value, part.name)) for part in parts]
        return type(value).__name__, {
            part.name: v for part, v in given if not (isinstance(v, _SMALL) and v == part.default)
        }

    return hashlib.sha256(json.dumps(values, default=brief, skipkeys=True).encode()).hexdigest()[
        :16
    ]


def pack(journal: Journal) -> Arrays:
    """The journal as arrays: `state` holds JSON that names the others. Shared ones go in once."""
    arrays: Arrays = {}
    names: dict[int, str] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := names.setdefault(id(value), f"array_{len(names)}")] = value
            return {"array": name}
        if isinstance(value, list):
            return [*map(encode, value)]
        if isinstance(value, tuple):
            return {"tuple": [*map(encode, value)]}
        if isinstance(value, dict):
            return {"table": [[encode(key), encode(item)] for key, item in value.items()]}
        if isinstance(value, Surface):
            return {"surface": encode([value.positions, value.triangles])}
        if isinstance(value, Cell):
            values = value.as_dict() | ({"shed": vars(loss)} if (loss := loss_of(value)) else {})
            return {"cell": json.dumps(values, default=np.generic.item)}
        if isinstance(value, Energies):
            return {"energies": encode(value.as_dict())}
        if isinstance(value, Stage):
            return {"stage": encode(value.table())}
        if dataclasses.is_dataclass(value):
            parts = {part.name: getattr(value, part.name) for part in dataclasses.fields(value)}
            return {"record": [type(value).__name__, encode(parts)]}
        return value.item() if isinstance(value, np.generic) else value

    text = json.dumps({"version": VERSION, "journal": encode(journal)})
    return {"state": np.frombuffer(text.encode(), np.uint8), **arrays}


class Unpacking:
    """Reads what `pack` wrote. The run's first cell brings what is not stored with a cell."""

    def __init__(self, arrays: Arrays, first: Cell) -> None:
        self.arrays = {name: np.array(array) for name, array in arrays.items()}
        self.json = json.loads(self.arrays["state"].tobytes())
        if self.json["version"] > VERSION:
            raise InputError("This run was stored by a later release; upgrade echinocyte to go on.")
        self._first, self._topologies = first, dict[int, Any]()
        self.cell = functools.cache(self._cell)

    def value(self, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return [*map(self.value, stored)] if isinstance(stored, list) else stored
        [(tag, parts)] = stored.items()
        makers: dict[str, Any] = {
            "array": self.arrays.__getitem__,
            "tuple": tuple,
            "table": dict,
            "surface": lambda parts: self.surface(*parts),
            "cell": self.cell,
            "energies": Energies.of,
            "stage": lambda table: Stage.kinds[table["kind"]].from_table(table),
            "record": lambda parts: _record(*parts),
        }
        return makers[tag](self.value(parts))

    def surface(self, positions: np.ndarray, triangles: np.ndarray) -> Surface:
        if id(triangles) not in self._topologies:
            self._topologies[id(triangles)] = Surface.from_triangles(positions, triangles).topology
        return Surface(positions, self._topologies[id(triangles)])

    def _cell(self, text: str) -> Cell:
        values, pattern = json.loads(text), self._first.pattern
        if values.get("pattern") != (pattern and repr(pattern)):
            raise InputError("The run began with another pattern; give it the one that it had.")
        shed = Loss(**values["shed"]) if "shed" in values else None
        bare = Cell(**values | {"pattern": pattern, "shed": shed}, check_units=False)
        cell = dataclasses.replace(bare, terms=with_code(bare.terms, self._first.terms))
        return with_reference(cell, vars(self._first).get("reference"))


def _record(name: str, parts: dict[str, Any]) -> Any:
    """One of our records, or a load. A checkpoint only names a class; it never brings one."""
    for kind in (*_RECORDS, *_subclasses(Term)):
        if kind.__name__ == name:
            return kind(**parts)
    raise InputError(f"The run has a load of your own, {name}; name its file with --terms.")


def _subclasses(kind: Any) -> Iterator[type]:
    """Those that were defined last come first."""
    for child in reversed(kind.__subclasses__()):
        yield child
        yield from _subclasses(child)
