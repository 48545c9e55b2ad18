"""Why a mesh's minimum has no counterpart without the mesh."""

from dataclasses import replace

import numpy as np

from energy.formulas.symbols import Symbol, in_order
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.metric import RestMetric
from mcsim.measuring.necks.buds import necks

_NARROW = 0.1  # a neck's radius over the cell's, below which a series takes minutes


def obstacle(hamiltonian: Hamiltonian, positions: np.ndarray) -> str | None:
    """The reason, if there is one, as the end of a sentence."""
    state, own = hamiltonian.evaluate(positions, gradient=False), hamiltonian.cell.terms
    if hamiltonian.topology.genus:
        return "a series on the sphere cannot have a handle"
    if state.folds:
        return "a neck has closed"
    if state.contacts:
        return "the membrane touches itself, or has a neck as narrow as the mesh allows"
    membrane = hamiltonian.membrane
    neck = necks(membrane.surface.moved(positions)).radius if membrane.adapted else None
    if neck and neck < _NARROW * hamiltonian.cell.radius:
        return "a neck is too narrow for a series"
    if membrane.loads or _has_a_wall(hamiltonian):
        return "a wall acts on the membrane"
    for term in own:
        if term.site == "edge":
            return f"the term {term.name} belongs to the mesh's edges"
    for term in (term for term in own if term.site in ("vertex", "face")):
        if not _is_an_integral(hamiltonian, term.name, term.site, positions):
            return f"the term {term.name} is not in proportion to each {term.site}'s area"
    return None


def _has_a_wall(hamiltonian: Hamiltonian) -> bool:
    """Whether a formula switches somewhere in space. A series converges slowly at such a kink."""
    formula = hamiltonian.formulas["vertex"]
    moving: dict[Symbol, bool] = {}
    for part in in_order(formula.slope(), moving):
        operands = [moving[each] for each in part.operands if isinstance(each, Symbol)]
        moving[part] = any(operands) or any(part is axis for axis in formula.variables[2:])
        if part.operation == "where" and operands[0]:
            return True
    return False


def _is_an_integral(hamiltonian: Hamiltonian, name: str, kind: str, positions: np.ndarray) -> bool:
    """Whether a site of four times the area, and otherwise the same, has four times the energy."""
    [term] = (term for term in hamiltonian.terms if term.name == name)
    site, given = hamiltonian.site(kind), hamiltonian.sites(positions)[kind]
    growth = np.array([4, 4, 1, 1, 1] if kind == "vertex" else [4, 2, 2, 2])
    larger = replace(site, rest=RestMetric(2 * site.rest.lengths, 4 * site.rest.areas))
    try:
        with np.errstate(all="ignore"):
            one = term.energy(replace(site, values=given.T))
            four = term.energy(replace(larger, values=(growth * given).T))
    except (TypeError, ValueError):  # numpy refuses what the record of a formula allows
        return False
    return bool(np.abs(four - 4 * one).max() <= 1e-9 * np.abs(four).max() + 1e-14)
