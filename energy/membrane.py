"""A surface together with the cell that it is a shape of."""

from dataclasses import dataclass

from energy.cell import Cell
from energy.surface.topology import Floats, Surface


@dataclass(frozen=True, eq=False)
class Membrane:
    """All that decides an energy. A run's shapes and a loaded shape are membranes.

    Attributes:
        surface: The shape.
        cell: The parameters; None where they are unknown, and the paper's cell stands in.
        reference: (N, 3) each vertex's stress-free position; None in a fluid, or if unknown.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh()
    >>> ec.energies(ec.Membrane(ball, ec.Cell(), reference=ball.positions)).skeleton < 1e-20
    True
    """

    surface: Surface
    cell: Cell | None = None
    reference: Floats | None = None
