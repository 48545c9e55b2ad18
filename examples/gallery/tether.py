"""A tether from a vesicle

One point of a tense vesicle is pulled away. It first raises a cone, and the force overshoots. The
cone then collapses into a tube, which any length of pulling holds at the force 2π√(2κΣ).
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

vesicle, tension = ec.Cell(skeleton="none", da0=0, kappa_bar=0, reduced_volume=0.95), 10  # µN/m
pull = ec.Tether(lengths=[0.2, 0.5, 0.8, 0.9, 1, 1.2, 2, 3], tension=tension)  # µm
setup = ec.Setup(cell=vesicle, seed=1, vertices=1002, sweeps=500, stages=[pull], mesh_free=False)
result = ec.simulate(setup)
rows, surface = result.rows, result.row_shapes[-1].surface
plateau = 2 * np.pi * np.sqrt(2 * vesicle.kappa * 1e18 * tension)  # pN

figure, (side, curve) = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
x, _, z = surface.positions.T  # the point is at the origin, and the vesicle below it
side.triplot(z, x, surface.triangles, color="firebrick", linewidth=0.15)
side.set(xlabel="z (µm)", ylabel="x (µm)", aspect="equal")

curve.plot([row["length_um"] for row in rows], [row["force_pn"] for row in rows], "o-")
curve.axhline(plateau, color="grey", linestyle=":")
curve.set(xlabel="length (µm)", ylabel="force (pN)", xlim=0, ylim=0)
Path("out").mkdir(exist_ok=True)
figure.savefig("out/tether.png", dpi=110)
