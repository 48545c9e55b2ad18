"""The area and the spicules that a cell sheds

Spicules multiply with Δa₀ until the membrane seeks the curvature of vesicles of 400 nm. From there
on the cell sheds them, and grows rounder with fewer spicules. The rule is ours and not the paper's.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

cell = ec.Cell(skeleton="lim", vesicle_diameter=400)
curve, points = np.linspace(0.0175, 0.0238, 22), np.linspace(0.018, 0.0235, 6)
theory = [ec.solve_spicule(cell.changed("da0", x), geometry="tiled").summary() for x in curve]
setups = [ec.Setup(cell=cell.changed("da0", x), seed=1, sweeps=3000) for x in points]
runs = [ec.simulate(setup).summary() for setup in setups]

figure, (lost, count) = plt.subplots(1, 2, figsize=(7.5, 3.4), layout="constrained")
for da0, cells, style, label in (curve, theory, "-", "theory"), (points, runs, "o", "3D"):
    lost.plot(100 * da0, [one["shed"]["area_um2"] for one in cells], style, label=label)
    count.plot(100 * da0, [one["n_spicules"] for one in cells], style)
lost.set(xlabel="Δa₀ before shedding (%)", ylabel="area lost (µm²)")
count.set(xlabel="Δa₀ before shedding (%)", ylabel="spicules")
lost.legend(frameon=False)

Path("out").mkdir(exist_ok=True)
figure.savefig("out/shedding.png", dpi=104)
