"""A user's own terms as a cell holds them: checked, varied, stored, and seen at another size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from energy.errors import InputError, require_choice, require_kind, require_number
from energy.laws.catalogue import LAWS
from energy.laws.law import Law
from energy.terms.sites import SITES, Site
from energy.terms.term import Stored, Term

# The names of the program's own terms, and of the columns and keys that stand beside them.
_TAKEN = {*LAWS, "bending", "area_difference", "skeleton", "law", "total", "guards", "restraint"}
_TAKEN |= {"folding", "self_avoidance", "short_edges", "mesh_quality", "mesh_drag"}


class Constants(dict[str, float]):
    """A law's constants. A cell never changes them, so they can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def own_terms(given: Any, skeleton: object) -> tuple[Any, ...]:
    """The terms, or those of a `stored_table`, with the law that was given as the skeleton."""
    if isinstance(given, Mapping):
        given = [
            Stored(name, tuple(table["parameters"].items()), table.get("stretch_ratio"))
            for name, table in given.items()
        ]
    require_kind("terms", given, list | tuple, "a list of terms, such as [Wall()]")
    for term in given:
        require_kind("A term", term, Term | Law, "an instance of a Term or a Law, such as Wall()")
    if isinstance(skeleton, Law):
        given = [*(term for term in given if term.name != skeleton.name), skeleton]
    names = [term.name for term in given]
    for term in given:
        if term.name in _TAKEN or names.count(term.name) > 1:
            raise InputError(f"Two terms are called {term.name}; give the class another name.")
        if not isinstance(term, Law | Stored):
            require_choice(f"The site of {term.name}", getattr(term, "site", ""), SITES)
    return tuple(given)


def with_parameters(term: Any, values: Mapping[str, float]) -> Any:
    """The term or the law with other values of some parameters."""
    for key, value in values.items():
        if not term.parameters:
            raise InputError(f"{term.name} has no constants of its own; leave out {key}.")
        require_choice(f"The constant of {term.name}", key, term.parameters)
        old = term.parameters[key]
        if not isinstance(old, str | bool):
            require_number(key, value)
        if type(old) is int and value == int(value):
            values = {**values, key: int(value)}
    if isinstance(term, Stored):
        return replace(term, table=tuple((term.parameters | dict(values)).items()))
    return replace(term, **values) if values else term


def with_code(stored: Sequence[Any], loaded: Sequence[Any]) -> list[Any]:
    """Terms as a folder recorded them, each with the code of the loaded term of its name."""
    code = {term.name: term for term in loaded}
    return [
        replace(code[term.name], **term.parameters) if term.name in code else term
        for term in stored
    ]


def stored_table(terms: Sequence[Any]) -> dict[str, Any]:
    """The terms as plain data, by name."""
    return {
        term.name: {"parameters": term.parameters}
        | ({"stretch_ratio": term.stretch_ratio} if term.site == "law" else {})
        for term in terms
    }


@dataclass(frozen=True)
class Rescaled(Term):
    """A term of a cell that is computed `scale` times smaller. Its formula sees the true cell."""

    term: Term
    cell: Any
    scale: float

    name = property(lambda self: self.term.name)
    site = property(lambda self: self.term.site)  # type: ignore[assignment]
    only_at_folds = property(lambda self: self.term.only_at_folds)  # type: ignore[assignment]

    def energy(self, site: Site) -> Any:
        return self.term.energy(replace(site, cell=self.cell, scale=self.scale))

    def longest_edge(self, x: Any, y: Any, z: Any) -> Any:
        return self.term.longest_edge(*(self.scale * axis for axis in (x, y, z))) / self.scale
