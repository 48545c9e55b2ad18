"""The theory's spicule

The theory of Mukhopadhyay, Lim and Wortis (2002) treats an echinocyte as a sphere with equal,
axisymmetric spicules, and so it needs no mesh. A larger area difference gives more spicules, and
each of them is smaller.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

spicules = {
    da0: ec.solve_spicule(ec.Cell(da0=da0, skeleton="paper")) for da0 in (0.016, 0.018, 0.02)
}

figure, axes = plt.subplots(figsize=(5, 4), layout="constrained")
for da0, spicule in spicules.items():
    r, z = spicule.r, spicule.z - spicule.z[-1]  # the profile runs from the tip to the base
    label = f"Δa₀ = {da0:.1%}: {spicule.n_spicules:.0f} spicules"
    axes.plot(np.r_[-r[::-1], r], np.r_[z[::-1], z], label=label)
axes.set(xlabel="distance from the axis (µm)", ylabel="height (µm)", aspect="equal")
figure.legend(loc="outside upper center", frameon=False)

Path("out").mkdir(exist_ok=True)
figure.savefig("out/theory_spicule.png", dpi=120)
