"""The composition at which a mobile species has one chemical potential all over a shape.

That potential is (kT/a₀)·ln(φ/(1 − φ)) − κc(C − C₀ − cφ) + εa. It rises with φ, so every shape has
just one such composition, which is the one of least energy.
"""

import math

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.patterns.local import Local
from energy.surface.topology import Floats
from energy.terms.species import Inclusions

_CLOSE = 1e-7  # in the logit; one more step of Newton's method then leaves only rounding
_LEAST = 1e-13  # of the mean fraction; the amounts could not tell anything less from nothing


def sorted_fractions(
    species: Inclusions, c0: float, local: Local, vertices: Floats, rest_areas: Floats, mean: float
) -> Floats:
    """(N,) φ, whose mean over the area is `mean`. `vertices` has each one's Mᵢ and Aᵢ."""
    areas, c = np.ascontiguousarray(vertices[:, 1]), species.curvature
    drives = c * local.kappa * (vertices[:, 0] / areas - (c0 + local.c0))
    if species.coupling:
        drives -= species.coupling * (areas / rest_areas - 1)
    feedback = np.full(len(areas), c**2 / species.modulus) * local.kappa
    fractions = _solve(drives / species.modulus, feedback, areas, mean)
    return fractions.clip(_LEAST * mean, 1 - _LEAST)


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
