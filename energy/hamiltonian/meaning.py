"""A user's formula, run on plain arrays, as the check of what was recorded from it.

Symbols cannot see all that Python does: `b += 1` changes an array under each of its names, and
`np.sum([a, b])` adds over all sites. So a record that differs from numpy's result is refused.
"""

from dataclasses import replace

import numpy as np

from energy.errors import InputError
from energy.formulas.formula import Formula
from energy.terms.sites import Site
from energy.terms.term import Term

# Both are in double precision, but a formula may lose half of its digits in a difference.
ROUNDING = 1e-6
_JITTER = 1e-3  # moves the values off the ties of a symmetric shape, which rounding would decide


def departure(term: Term, site: Site, formula: Formula, given: np.ndarray) -> float:
    """The largest difference between the record and numpy near (S, G) values, over the largest.

    Whatever the formula raises on plain arrays is raised here.
    """
    if term.site == "pair":  # few shapes have any that touch
        given = np.vstack([given, np.column_stack([np.linspace(0.02, 0.2, 8), np.full(8, 0.21)])])
    shaken = given + _JITTER * abs(given).max(axis=0) * np.random.default_rng(0).random(given.shape)
    if term.site == "edge":
        shaken[:, 2:] = np.column_stack([np.cos(shaken[:, 1]), np.sin(shaken[:, 1])])
    [recorded] = formula.numbers([formula.energies[formula.names.index(term.name)]], shaken)
    with np.errstate(all="ignore"):
        plain = np.asarray(term.energy(replace(site, values=shaken.T)), float)
        if plain.shape not in ((), (1,), recorded.shape):
            return np.inf
        known = np.isfinite(plain := np.broadcast_to(plain, recorded.shape))
        if not np.isfinite(recorded[known]).all() or np.isfinite(recorded[~known]).any():
            return np.inf
        largest = np.abs(plain[known]).max(initial=0.0)
        return float(np.abs(recorded - plain)[known].max(initial=0.0) / (largest + ROUNDING))


def require_numpys_meaning(term: Term, site: Site, formula: Formula, given: np.ndarray) -> None:
    """Refuse a term whose record is not what numpy computes, where numpy computes anything."""
    try:
        error = departure(term, site, formula, given)
    except (TypeError, ValueError):  # as for a difference of two tests; `check_term` reports it
        return
    if error > ROUNDING:
        raise InputError(
            f"The formula of {term.name} gives other values on plain arrays than were recorded "
            "from it. Look for a sum or mean over the sites, for += on a value that has two names, "
            "and for random numbers without a seed."
        )
