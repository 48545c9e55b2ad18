"""Monte Carlo moves of a mobile species, while the vertices stay where they are.

Two vertices anywhere on the mesh trade an amount, so the total is kept to rounding. The trade is
as likely as its reverse, and Metropolis acceptance then gives detailed balance.
"""

from typing import Any

import numpy as np

from energy.compiled.jit import specialised
from energy.compiled.lanes import address, shifted
from energy.formulas.program import site_energy
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats
from energy.terms.species import bending_left, susceptibility

# The largest trade of each round, over its thermal spread. Small ones serve depleted vertices.
_ROUNDS = np.array([3.0, 3.0, 3.0, 0.5, 0.1])


def exchange(
    hamiltonian: Hamiltonian, positions: Floats, temperature: float, random: np.random.Generator
) -> Floats:
    """The amounts that a hot Hamiltonian holds, after each vertex has tried a few trades."""
    assert hamiltonian.species is not None
    hamiltonian.measure(positions)
    formula, given = hamiltonian.formulas["vertex"], hamiltonian.given.vertex
    count, cell = len(given) // 2, hamiltonian.cell
    pairs = np.array([random.permutation(len(given))[: 2 * count] for _ in _ROUNDS], np.int64)
    compliance = susceptibility(cell) * bending_left(cell)
    spread = np.sqrt(temperature * compliance * cell.area / len(given) / 2)
    trades = spread * _ROUNDS[:, None] * random.uniform(-1, 1, (len(_ROUNDS), count))
    allowances = temperature * random.standard_exponential(trades.size)
    table, column = formula.table.copy(), hamiltonian.species.column
    kernel: Any = specialised(_trade, formula.constants)
    kernel(formula.constants, given, table, column, pairs.ravel(), trades.ravel(), allowances)
    return table[:, column].copy()


def _trade(
    formula: Any,
    given: Floats,
    table: Floats,
    column: int,
    pairs: np.ndarray,
    trades: Floats,
    allowances: Floats,
) -> None:
    sites, rows, wide, width = address(given), address(table), given.shape[1], table.shape[1]
    energies = np.empty(len(given))
    for i in range(len(given)):
        energies[i] = site_energy(formula, shifted(sites, i * wide), shifted(rows, i * width))
    for k in range(len(trades)):
        i, j = pairs[2 * k], pairs[2 * k + 1]
        before = table[i, column], table[j, column]
        table[i, column], table[j, column] = before[0] + trades[k], before[1] - trades[k]
        first = site_energy(formula, shifted(sites, i * wide), shifted(rows, i * width))
        second = site_energy(formula, shifted(sites, j * wide), shifted(rows, j * width))
        if first + second - energies[i] - energies[j] < allowances[k]:
            energies[i], energies[j] = first, second
        else:
            table[i, column], table[j, column] = before
