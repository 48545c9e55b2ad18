"""Prolates, pears and buds

A phase diagram of the area-difference model, at α = 4. As the outer leaflet grows, a prolate
vesicle becomes a pear, and its neck narrows. On the line the neck has closed, and two spheres are
left with 1/R₁ + 1/R₂ = C₀ᵉᶠᶠ (Fourcade et al. 1994). Each column is one ramp, upwards.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

alpha, points = 4, {}
for volume in (0.74, 0.78, 0.82, 0.86):
    cell = ec.Cell(skeleton="none", alpha=alpha, reduced_volume=volume, reduced_da0=1.24)
    stages = [ec.Find(), ec.Ramp(parameter="da0", to=cell.da0 * 1.42 / 1.24, steps=6)]
    coarse = {"vertices": 642, "sweeps": 200, "mesh_free": False}
    for shape in ec.simulate(ec.Setup(cell=cell, stages=stages, adapt=True, **coarse)).path:
        name = ec.measure(shape).shape_class if shape.converged else "not converged"
        points.setdefault(name, []).append((volume, shape.cell.reduced_da0))

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for (name, places), marker in zip(points.items(), "osD^vx", strict=False):
    axes.plot(*np.transpose(places), marker, label=name)
small = np.linspace(0.27, 0.5**0.5)  # the radii of the two spheres, whose areas add up to 4π
large = np.sqrt(1 - small**2)
closed = large + small + (1 / large + 1 / small) / (2 * np.pi * alpha)
axes.plot(large**3 + small**3, closed, "k", label="the neck closes")
axes.set(xlabel="Reduced volume", ylabel="Reduced preferred area difference")
figure.legend(loc="outside right upper")
Path("out").mkdir(exist_ok=True)
figure.savefig("out/budding_diagram.png", dpi=130)
