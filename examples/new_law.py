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
    shape = ec.simulate(ec.Setup(cell=ec.Cell(skeleton=Fung(rate=4)))).shape
    print("3D", ec.measure(shape).n_spicules, "spicules;", shape.reason)
    print("theory", round(ec.solve_spicule(shape.cell).n_spicules, 1), "spicules")
    ec.save_still(shape, "out/new_law.png")
