"""A probe that reports its force

A round tip presses into a cell, which a well keeps from slipping away. The formula gives only the
energy, and the force on the tip is its slope with respect to the tip's height.
"""

from dataclasses import dataclass, replace

import numpy as np

import echinocyte as ec


@dataclass(frozen=True)
class Probe(ec.Term):
    site = "vertex"
    height: float = 2.1  # µm above the floor at z = −1.5, of a tip with a radius of 2 µm

    def energy(self, vertex):
        across, below = np.sqrt(vertex.x**2 + vertex.y**2 + 1e-9), self.height + 0.5 - vertex.z
        depths = 2 - np.sqrt(across**2 + below**2), -1.5 - vertex.z, across - 3.7
        return 2e4 * vertex.area * sum(np.maximum(depth, 0) ** 3 for depth in depths)


cell = ec.Cell(da0=0.004, volume=115)
disc = ec.simulate(ec.Setup(cell=cell, reference="oblate:0.95", vertices=642, mesh_free=False))
stages = [ec.Quench(), ec.Ramp(parameter="probe.height", to=1.86, steps=12, sweeps=1)]
result = ec.simulate(ec.Setup(cell=replace(cell, terms=[Probe()]), start=disc.shape, stages=stages))

heights = [shape.cell.parameter("probe.height") for shape in result.path]
forces = [ec.conjugate_force(shape, "probe.height") for shape in result.path]
labels = [f"{height:.2f} µm: {force:.1f} pN" for height, force in zip(heights, forces, strict=True)]
print(*labels, sep="\n")
style = ec.Style(cutaway=True, view="side", size=(780, 200))
ec.save_row(result.path[3::4], "out/probe.png", style, labels=labels[3::4])
