"""The rigid motions that cost a membrane no energy."""

import numpy as np
from scipy.linalg import null_space

from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats

_PROBES = 6  # enough for a term that holds a single vertex to show every motion that it resists
_JITTER = 1e-3  # over the cell's radius


def free_motions(hamiltonian: Hamiltonian, positions: Floats) -> Floats:
    """(K, N, 3) all six, or those along which no term pushes any vertex, here or nearby."""
    centre, radius = positions.mean(axis=0), hamiltonian.cell.radius
    motions = _motions((positions - centre) / radius)
    if hamiltonian.membrane.grips:
        return motions[:0]
    if not hamiltonian.anchored:
        return motions
    formula, given = hamiltonian.formulas["vertex"], hamiltonian.sites(positions)["vertex"].copy()
    slopes, works = [formula.slope(axis) for axis in formula.variables[2:]], []
    for jitter in np.random.default_rng(0).uniform(-1, 1, (_PROBES, *positions.shape)):
        given[:, 2:] = positions + _JITTER * radius * jitter
        pushes = np.nan_to_num(formula.numbers(slopes, given), posinf=0, neginf=0)
        works.append(np.einsum("cn,knc->nk", pushes, _motions((given[:, 2:] - centre) / radius)))
    free = null_space(np.linalg.qr(np.vstack(works), mode="r"), rcond=1e-9)
    return np.einsum("kf,knc->fnc", free, motions)


def _motions(arms: Floats) -> Floats:
    shifts = np.broadcast_to(np.eye(3)[:, None], (3, *arms.shape))
    return np.concatenate([shifts, np.cross(shifts, arms)])
