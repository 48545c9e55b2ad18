"""Multiple shooting: the residual of a problem, and its Jacobian.

The vector of unknowns holds six numbers (P, Σ, C₀ᵉᶠᶠ, the span of a segment, the pole's H and
dilation) and then the starting state of each segment. The last segment starts on the contour L and
runs on to the point at which the normal tension vanishes; for point A it has no length.
"""

import numpy as np

from axisym.shooting import equations as eq
from axisym.shooting.problem import Problem
from energy.compiled.jit import specialised
from energy.surface.topology import Floats

SEGMENTS = 16  # from the pole to L
STEPS = 6  # a segment, at the least
_TYPICAL = np.array([10, 30, 5, 0.3, 5, 2, *[1, 1, 5, 30, 1, 2] * (SEGMENTS + 1)])
_NUDGE = 1e-7
_BORDER = [eq.H_SLOPE, eq.POTENTIAL]  # what the conditions need from the end of the last segment


def scales(x: Floats) -> Floats:
    """The size against which a change of each unknown is judged."""
    return np.hypot(_TYPICAL, x * (_TYPICAL > 1))


def _segments(problem: Problem, x: Floats) -> Floats:
    rows = np.zeros((SEGMENTS + 1, eq.REACH + 1))
    rows[:, : eq.STATES] = x[6:].reshape(-1, eq.STATES)
    rows[:, eq.PRESSURE : eq.REACH] = x[:4]
    rows[-1, eq.SPAN :] = 0.0, problem.reach
    return rows


def _integrate(problem: Problem, rows: Floats, steps: int) -> Floats:
    paths = np.empty((len(rows), steps + 1, eq.COLUMNS))
    integrate = specialised(eq.integrate, problem.skeleton)
    integrate(rows, problem.skeleton, problem.material, paths, np.empty((2, eq.COLUMNS)))
    return paths


def shoot(problem: Problem, unknowns: Floats) -> Floats:
    """The whole vector of unknowns, from its first six by one shot from the pole."""
    x = np.concatenate([unknowns, np.tile(problem.pole(unknowns)[: eq.STATES], SEGMENTS + 1)])
    starts = x[6:].reshape(-1, eq.STATES)
    for i in range(SEGMENTS):
        row = _segments(problem, x)[i : i + 1]
        starts[i + 1] = _integrate(problem, row, STEPS)[0, -1, : eq.STATES]
    return x


def path(problem: Problem, x: Floats, steps: int) -> Floats:
    """Every point from the end of the pole's series to L, with the integrals summed up to it."""
    paths = _integrate(problem, _segments(problem, x)[:-1], steps)
    integrals = slice(eq.STATES, eq.INTEGRATED)
    pieces = np.vstack([problem.pole(x[:6])[integrals], paths[:-1, -1, integrals]])
    paths[:, :, integrals] += np.cumsum(pieces, axis=0)[:, None]
    return np.vstack([paths[0, :1], *paths[:, 1:]])


def _outer_inputs(x: Floats, ends: Floats) -> Floats:
    """What the conditions at both ends depend on: 6 unknowns, 14 values at L, and _BORDER."""
    sums = ends[:-1, eq.STATES : eq.INTEGRATED].sum(axis=0)
    return np.concatenate([x[:6], x[-eq.STATES :], sums, ends[-1, _BORDER]])


def _outer(problem: Problem, inputs: Floats) -> Floats:
    """The six conditions, and the state that the first segment must start from."""
    unknowns, edge = inputs[..., :6], inputs[..., 6:-2].copy()
    pole = problem.pole(unknowns)
    edge[..., eq.STATES :] += pole[..., eq.STATES :]
    conditions = problem.conditions(unknowns, edge, *inputs.T[-2:])
    return np.concatenate([conditions, pole[..., : eq.STATES]], axis=-1)


def residual(problem: Problem, x: Floats, steps: int) -> Floats:
    """The six conditions, then the jump at the start of each segment."""
    ends = _integrate(problem, _segments(problem, x), steps)[:, -1]
    outer = _outer(problem, _outer_inputs(x, ends))
    result = np.concatenate([outer, ends[:-1, : eq.STATES].ravel()])
    result[6:] -= x[6:]
    return result


def jacobian(problem: Problem, x: Floats, steps: int) -> Floats:
    """The derivative of the residual, by differences of each segment on its own."""
    rows, size = _segments(problem, x), _NUDGE * scales(x)
    count, varied = len(rows), eq.REACH
    nudges = np.hstack([size[6:].reshape(count, -1), np.tile(size[:4], (count, 1))])
    batch = np.repeat(rows[:, None], varied + 1, axis=1)
    batch[:, np.arange(varied) + 1, np.arange(varied)] += nudges
    batch[-1, :, eq.SPAN] = 0.0
    ends = _integrate(problem, batch.reshape(-1, rows.shape[1]), steps)[:, -1]
    ends = ends.reshape(count, varied + 1, -1)
    local = ((ends[:, 1:] - ends[:, :1]) / nudges[:, :, None]).transpose(0, 2, 1)

    by_x = np.zeros((count, eq.COLUMNS, len(x)))  # of each segment's end
    by_x[:, :, :4] = local[:, :, eq.STATES :]
    for i in range(count):
        by_x[i, :, 6 + 6 * i : 12 + 6 * i] = local[i, :, : eq.STATES]
    identity = np.eye(len(x))
    inputs = _outer_inputs(x, ends[:, 0])
    sums_by_x = by_x[:-1, eq.STATES : eq.INTEGRATED].sum(axis=0)
    inputs_by_x = np.vstack([identity[:6], identity[-6:], sums_by_x, by_x[-1, _BORDER]])
    shifts = _NUDGE * (1 + abs(inputs))
    outer = _outer(problem, np.vstack([inputs, inputs + np.diag(shifts)]))
    outer_by_inputs = (outer[1:] - outer[0]).T / shifts
    result = np.vstack([outer_by_inputs @ inputs_by_x, *by_x[:-1, : eq.STATES]])
    result[6:] -= identity[6:]
    return result
