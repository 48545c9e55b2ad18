"""A skeleton law of your own, in 3D and in the theory. It also serves as a file for --terms."""

from dataclasses import dataclass

import numpy as np

import echinocyte as ec


@dataclass(frozen=True)
class Fung(ec.Law):
    """The skeleton hardens exponentially with shear, as many soft tissues do."""

    rate: float = 2.0

    def energy(self, strain, k, mu):
        shear = (np.exp(self.rate * strain.shear_strain) - 1) / self.rate
        return k * (strain.area_strain - np.log(1 + strain.area_strain)) + mu * shear


if __name__ == "__main__":
    ec.check_term(Fung())
    result = ec.simulate(ec.Setup(cell=ec.Cell(skeleton=Fung(rate=4))))
    theory = ec.solve_spicule(result.cell)
    print("3D:", result.mesh_free)
    print(f"theory: {theory.n_spicules:.1f} spicules, F = {theory.energies.total:.1f} κ")
    for warning in result.warnings:
        print(f"Warning: {warning}")
    ec.save_still(result, "out/new_law.png")
