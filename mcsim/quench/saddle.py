"""Whether a fluid vesicle rests on a saddle of its own energy.

A fluid's mesh resists shear a little. It can therefore hold a shape that the membrane itself would
leave, such as an oblate that should turn into a prolate.
"""

import itertools

import numpy as np

from energy.cell import Cell
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.surface.geometry import centred, unit, vertex_areas, vertex_normals
from energy.surface.topology import Floats, Surface

_DEGREE = 4  # of the polynomials in x, y and z that the trial displacements are made of
_PROBE = 1e-5  # their size, over the cell's radius
SADDLE_BELOW = -2.0  # a coarse mesh's error in the stiffness


def least_stiffness(surface: Surface, cell: Cell) -> float:
    """That of the softest smooth displacement along the normals, at fixed area and volume.

    It is the second derivative of the energy in κ by the RMS displacement over the cell's radius.
    The surface must not touch itself.
    """
    hamiltonian, places = (
        Hamiltonian(Membrane(surface, cell)),
        centred(surface).positions / cell.radius,
    )
    normals, weights = vertex_normals(surface), np.sqrt(vertex_areas(surface) / cell.area)

    def slopes(lift: Floats) -> Floats:
        """(3, N) those of energy, area and volume along the normals, after a displacement."""
        state = hamiltonian.evaluate(surface.positions + cell.radius * lift[:, None] * normals)
        return cell.radius * np.einsum("qnc,nc->qn", state.gradients, normals) / weights

    here = slopes(np.zeros(len(normals)))
    lagrangian = np.append(1.0, -np.linalg.lstsq(here[1:].T, here[0])[0])
    powers = [p for p in itertools.product(range(_DEGREE + 1), repeat=3) if sum(p) <= _DEGREE]
    trials = np.prod(places ** np.array(powers)[:, None], axis=2).T
    trials *= weights[:, None]
    rigid = np.hstack([normals, np.cross(places, normals)])
    barred = np.hstack([unit(here[1:]).T, rigid * weights[:, None]])
    trials -= barred @ np.linalg.lstsq(barred, trials, rcond=1e-2)[0]
    basis, sizes, _ = np.linalg.svd(trials, full_matrices=False)
    basis = basis[:, sizes > 1e-4 * sizes[0]].T
    changes = [lagrangian @ (slopes(_PROBE * mode / weights) - here) for mode in basis]
    return float(np.linalg.eigvalsh(basis @ np.transpose(changes) / _PROBE)[0])
