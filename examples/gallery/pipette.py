"""Aspiration into a pipette

A glass pipette sucks on the middle of a healthy cell's face, and draws in a tongue of membrane.
The skeleton resists, so the tongue's length grows steadily with the suction.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

radius = 1.0  # µm
suck = ec.Pipette(pressures=[2, 5, 10, 15], radius=radius)  # Pa
setup = ec.Setup(preset="healthy", seed=1, vertices=642, sweeps=2000, stages=[ec.Find(), suck])
result = ec.simulate(setup)
rows, surface = result.rows, result.row_shapes[-1].surface

figure, (side, curve) = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
x, _, z = surface.positions.T  # the pipette's axis is z, and its mouth is at z = 0
side.triplot(x, z, surface.triangles, color="firebrick", linewidth=0.2)
turn = np.linspace(0, np.pi)  # the glass ends in a half circle
glass_x = radius * np.r_[2, 1.5 + np.cos(turn) / 2, 1]
glass_z = radius * np.r_[3.5, 0.5 - np.sin(turn) / 2, 3.5]
side.fill(glass_x, glass_z, -glass_x, glass_z, color="lightblue")
side.set(xlabel="x (µm)", ylabel="z (µm)", aspect="equal")

curve.plot([row["pressure_pa"] for row in rows], [row["length_um"] for row in rows], "o-")
curve.set(xlabel="suction (Pa)", ylabel="length of the tongue (µm)", xlim=0, ylim=(0, 3))
Path("out").mkdir(exist_ok=True)
figure.savefig("out/pipette.png", dpi=110)
