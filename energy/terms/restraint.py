"""What holds area and volume while a membrane is sampled."""

from dataclasses import dataclass
from typing import Any

from energy.cell import Cell
from energy.terms.term import Term


@dataclass(frozen=True)
class Restraint(Term):
    """f·(q − q₀) + ½k·(q − q₀)² for q = A and V.

    One vertex cannot move at exactly fixed A and V. The force f takes up the mean tension and
    pressure, so that the spring k has only the fluctuations to hold.
    """

    site = "cell"
    targets: tuple[float, float]
    stiffness: tuple[float, float]
    forces: tuple[float, float] = (0.0, 0.0)

    def energy(self, whole: Any) -> Any:
        excess = whole.area - self.targets[0], whole.volume - self.targets[1]
        springs = zip(excess, self.forces, self.stiffness, strict=True)
        return sum(x * (force + stiffness / 2 * x) for x, force, stiffness in springs)


def restraint_for(cell: Cell, vertices: int, forces: tuple[float, float]) -> Restraint:
    """Springs that hold A and V to about 1e-4 at room temperature, yet hardly hinder one move."""
    strength = min(1.0, vertices / 2562)
    stiffness = 2e6 * strength / cell.area**2, 1e6 * strength / cell.volume**2
    return Restraint((cell.area, cell.volume), stiffness, forces)
