import functools

import pytest

from axisym import solve_spicule
from energy import Cell


@pytest.fixture(scope="session")
def solved():
    """The spicule of the paper's cell with some fields changed; each is solved once."""

    @functools.cache
    def solve(n=None, boundary="A", **changes):
        return solve_spicule(Cell(**{"skeleton": "paper", **changes}), n, boundary)

    return solve
