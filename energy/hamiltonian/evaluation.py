"""The energy of one shape, with all that was found on the way to it."""

from dataclasses import dataclass

from energy.hamiltonian.balance import residual_force
from energy.hamiltonian.energies import Energies
from energy.surface.topology import Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The energy at one set of positions.

    Attributes:
        energies: The physical terms.
        guards: The sum of all other terms: folding, self-avoidance, and a fluid's mesh quality.
        folds: The number of edges at which the guard against folding acts.
        contacts: The number of pairs of vertices that repel.
        totals: A, V and ΣMᵢ = ∫(C₁ + C₂) dA.
        vertices: (N, 2) each vertex's Mᵢ and Aᵢ.
        gradients: (3, N, 3) those of `objective`, area and volume; empty if not asked for. A
            rigid grip has only the part along which it can move.
    """

    energies: Energies
    guards: float
    folds: int
    contacts: int
    totals: Floats
    vertices: Floats
    gradients: Floats

    area = property(lambda self: float(self.totals[0]))
    volume = property(lambda self: float(self.totals[1]))
    curvature = property(lambda self: float(self.totals[2]))

    @property
    def objective(self) -> float:
        """What is sampled and minimised: the physical energy and the guards."""
        return self.energies.total + self.guards

    def balance(self) -> tuple[float, Floats]:
        """The RMS force per area that no tension and pressure can balance, and the best (Σ, −P)."""
        return residual_force(self.gradients, self.vertices[:, 1])
