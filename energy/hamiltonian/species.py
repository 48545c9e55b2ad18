"""A species as a field of the membrane: an amount at each vertex, which the formulas read.

Monte Carlo moves hold the amounts and trade them. Otherwise they relax on each shape, until the
chemical potential (kT/a₀)·ln(φ/(1 − φ)) + ∂E/∂q is the same everywhere. E is all the energy but the
entropy of mixing, and its slopes come from the terms' own formulas. The potential rises with φ, so
every shape has just one such composition, which is the one of least energy.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.compiled.jit import formula, kernel, specialised
from energy.compiled.lanes import address, shifted
from energy.formulas.formula import Formula
from energy.formulas.program import program, site_values
from energy.formulas.symbols import ZERO, Symbol, symbol
from energy.surface.topology import Floats
from energy.terms.sites import Site
from energy.terms.species import Inclusions, Multiplicity
from energy.terms.term import Term

_CLOSE = 1e-7  # in the logit; one more step of Newton's method then leaves only rounding
_LEAST = 1e-13  # of the mean fraction; the amounts could not tell anything less from nothing


class Species:
    """The cell's inclusions on one mesh. `vertices` is what the sites of the vertices are given.

    Args:
        strained: Whether the skeleton's strain is known.
        hot: Whether they stay where `hold` puts them.

    Attributes:
        term: Their energy, without their coupling to a strain that is unknown.
        known: Whether that is all of it.
        held, relaxes: Whether they are mobile and held, or are mobile and follow the shape.
        guards: The terms that they need in order to be sampled.
    """

    def __init__(self, cell: Cell, count: int, strained: bool, hot: bool) -> None:
        term, self._area = Inclusions.of(cell, count, hot), cell.area
        self.known = strained or not term.coupling
        self.term = term if self.known else replace(term, coupling=0.0)
        mobile = term.amounts is not None
        self.held, self.relaxes = mobile and hot, mobile and not hot
        self._amounts: Any = term.amounts
        self._temperatures = np.zeros(count)
        self.guards = [Multiplicity(self.term, self._temperatures)] if self.held else []

    def attach(self, formula: Formula, site: Site, terms: list[Term]) -> None:
        """Take the vertices' formula, which reads the amounts, and the terms that it is made of."""
        self._formula, self._site, self._terms = formula, site, terms

    @property
    def column(self) -> int:
        """That of the amounts in the table of the vertices' formula."""
        return self._formula.column_of(self._amounts)

    @property
    def variable(self) -> Symbol:
        """A vertex's amount in that formula."""
        return symbol("column", self.column)

    def hold(self, amounts: Floats, temperature: float = 0.0) -> None:
        """Give the vertices these amounts, to be sampled at a temperature."""
        if self.held:
            if self._temperatures[0] == temperature and (self._amounts == amounts).all():
                return
            self._temperatures[:] = temperature
        self._amounts[:] = amounts
        self._formula.reread()

    def composition(self, vertices: Floats) -> Floats:
        """(N,) the fraction φ."""
        site: Any = replace(self._site, values=vertices.T)
        return self.term.fraction(site) + np.zeros(len(vertices))

    def relaxed(self, vertices: Floats) -> Floats:
        """(N,) the amounts of least energy."""
        term, areas = self.term, np.ascontiguousarray(vertices[:, 1])
        mean = term.base + (term.mean - term.base) * self._area / areas.sum()
        constants, table = self._slopes
        drives, feedback = specialised(_linearise, constants)(constants, vertices, table, term.base)
        fractions = _solve(drives / term.modulus, feedback / term.modulus, areas, mean)
        return areas * (fractions.clip(_LEAST * mean, 1 - _LEAST) - term.base)

    @cached_property
    def _slopes(self) -> tuple[Any, Floats]:
        """The program of ∂E/∂q and ∂²E/∂q², and its table where no vertex has any amount."""
        parts: Any = {term.name: term.energy for term in self._terms if term not in self.guards}
        parts[self.term.name] = self.term.binding
        seen = {name: partial(energy, self._site) for name, energy in parts.items()}
        rest = Formula(self._site.given, seen, self._amounts.shape)
        amount = symbol("column", column := rest.column_of(self._amounts))
        assert rest.slope(amount, amount, amount) is ZERO, "only the entropy may go beyond q²"
        rest.table[:, column] = 0
        wanted = rest.slope(amount), rest.slope(amount, amount)
        sizes = len(rest.constants), rest.table.shape[1]
        return program(rest.given, wanted, *sizes)(*rest.constants), rest.table


def _linearise(constants: Any, vertices: Floats, table: Floats, base: float) -> Floats:
    """(2, N) each vertex's drive and feedback, such that ∂E/∂q = feedback·φ − drive."""
    given, columns, out = address(vertices), address(table), np.empty((2, len(vertices)))
    for i in range(len(vertices)):
        own = shifted(given, i * vertices.shape[1]), shifted(columns, i * table.shape[1])
        values = site_values(constants, *own)
        feedback = values[-1] * own[0][1]
        out[0, i], out[1, i] = feedback * base - values[-2], feedback
    return out


@formula
def _logistic(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))


@formula
def _root(target: float, feedback: float, logit: float) -> tuple[float, float]:
    """The x at which x + feedback·φ(x) is the target, from a guess; and φ there."""
    low, high, fraction, step = target - feedback, target, 0.0, 0.0
    logit = min(max(logit, low), high)
    for _ in range(100):
        fraction = _logistic(logit)
        miss = target - logit - feedback * fraction
        step = miss / (1 + feedback * fraction * (1 - fraction))
        if not abs(step) > _CLOSE:
            break
        low, high = (logit, high) if miss > 0 else (low, logit)
        logit = logit + step if low < logit + step < high else (low + high) / 2
    return logit + step, fraction + step * fraction * (1 - fraction)


@kernel
def _solve(drives: Floats, feedback: Floats, areas: Floats, mean: float) -> Floats:
    """Newton's method on the potential, over kT/a₀, within a bracket that only shrinks."""
    even = math.log(mean / (1 - mean))
    uniform = even + feedback * mean - drives  # each vertex's potential at the mean fraction
    low, high, potential = uniform.min(), uniform.max(), (uniform * areas).sum() / areas.sum()
    yielding = 1 / (1 + feedback * mean * (1 - mean))  # of each logit to the potential
    logits = even + (potential - uniform) * yielding
    fractions, step, last = np.empty(len(areas)), 0.0, 0.0
    for _ in range(200):
        lacking = slope = 0.0
        for i in range(len(areas)):
            guess = logits[i] + last * yielding[i]
            logits[i], fraction = _root(potential + drives[i], feedback[i], guess)
            fractions[i], yielding[i] = fraction, 1 / (1 + feedback[i] * fraction * (1 - fraction))
            lacking += areas[i] * (mean - fraction)
            slope += areas[i] * fraction * (1 - fraction) * yielding[i]
        step = lacking / slope
        if not abs(step) > _CLOSE:
            break
        low, high = (potential, high) if lacking > 0 else (low, potential)
        last = step if low < potential + step < high else (low + high) / 2 - potential
        potential += last
    return fractions + step * fractions * (1 - fractions) * yielding
