"""Thermal averages

A warm membrane trembles about its minimum, and each way in which it can move holds kT/2 of energy
on average. This script samples a discocyte at four temperatures, and sets its mean energy beside
that law of equipartition.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

cell, vertices = ec.Cell(da0=0.002, volume=100), 362
setup = ec.Setup(cell=cell, reference="oblate:0.95", vertices=vertices, stages=[ec.Quench()])
rest = ec.simulate(setup).shape

temperatures = cell.room_temperature * np.array([0.25, 0.5, 0.75, 1.0])  # kT in units of κ
stages = [ec.Sample(sweeps=4000, temperature=kt) for kt in temperatures]
result = ec.simulate(ec.Setup(cell=cell, start=rest, seed=1, stages=stages))
totals = [averages.values["total"] for averages in result.averages]
excess = np.array([total.mean for total in totals]) - rest.energies.total

# Six rigid motions cost nothing, and the area and the volume are fixed.
modes = 3 * vertices - 8
figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
axes.axline((0, 0), slope=modes / 2, color="0.6", label="kT/2 for each mode")
axes.errorbar(temperatures, excess, [total.error for total in totals], fmt="o", label="Monte Carlo")
axes.set(xlabel="temperature kT/κ", ylabel="mean energy above the minimum (κ)", xlim=0, ylim=0)
axes.locator_params(nbins=5)
axes.legend(frameon=False)
Path("out").mkdir(exist_ok=True)
figure.savefig("out/thermal_averages.png", dpi=120)
