"""A term of your own

A new force is one formula for the energy, from which the program derives all the rest. This one is
the wall of a capillary that is narrower than the cell, which has to stretch along it to fit.
"""

from dataclasses import dataclass

import numpy as np

import echinocyte as ec


@dataclass(frozen=True)
class Capillary(ec.Term):
    site = "vertex"  # the formula gives the energy of one vertex, in units of κ
    radius: float = 2.2  # µm, about the x axis
    stiffness: float = 20.0  # κ/µm⁶

    def energy(self, vertex):
        outside = np.maximum(vertex.y**2 + vertex.z**2 - self.radius**2, 0)
        return self.stiffness * vertex.area * outside**2


shapes = []
for terms in ([], [Capillary()]):
    cell = ec.Cell(da0=0.004, volume=115, terms=terms)
    setup = ec.Setup(cell=cell, reference="oblate:0.95", vertices=642, stages=[ec.Quench()])
    shapes.append(ec.simulate(setup).shape)

labels = ["free", "in a capillary"]
ec.save_row(shapes, "out/own_term.png", ec.Style(view="z", size=720), labels=labels)
