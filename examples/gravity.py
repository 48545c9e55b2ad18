"""A swollen cell sags on a floor in a centrifuge. It also serves as a file for --terms."""

from dataclasses import dataclass

import numpy as np

import echinocyte as ec


@dataclass(frozen=True)
class Gravity(ec.Term):
    """The weight is spread evenly over the membrane, and the floor is a stiff spring."""

    site = "vertex"
    weight: float = 20.0  # pN, less buoyancy; a red cell weighs 0.1 pN at 1 g
    floor: float = -3.4  # µm

    def energy(self, vertex):
        sunk = np.maximum(self.floor - vertex.z, 0)
        falling = self.weight / vertex.cell.pascal / vertex.cell.area * vertex.z
        return vertex.area * (falling + 500 * sunk**2)


if __name__ == "__main__":
    cell = ec.Cell(da0=0.002, volume=130, terms=[Gravity()])
    shape = ec.simulate(ec.Setup(cell=cell, vertices=1002, stages=[ec.Quench()])).shape
    print("height", np.ptp(shape.surface.positions[:, 2]).round(2), "µm;", shape.reason)
    ec.save_still(shape, "out/gravity.png", ec.Style(view="x"))
