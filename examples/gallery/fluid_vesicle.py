"""A fluid vesicle

Without a skeleton the membrane is a fluid, and the edges of its mesh flip so that it can flow. With
bending as its only energy, a vesicle that holds 70% of a sphere's volume is a dumbbell.
"""

import numpy as np

import echinocyte as ec

area = 140.0  # µm²
sphere_volume = area**1.5 / (6 * np.sqrt(np.pi))

# A kappa_bar of zero turns off the elasticity of the area difference.
cell = ec.Cell(skeleton="none", kappa_bar=0, da0=0, area=area, volume=0.7 * sphere_volume)
result = ec.simulate(ec.Setup(cell=cell, seed=1, vertices=362, sweeps=1200))

bending = result.mesh_free.energy_kappa["bending"] / (8 * np.pi)  # free of the coarse mesh's error
print(f"{result.shape_class}, with {bending:.3f} times a sphere's bending energy")
ec.save_still(result, "out/fluid_vesicle.png", ec.Style(wireframe=True, view="side", size=600))
