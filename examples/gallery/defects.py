"""Defects in the skeleton

A defect is a round spot of the skeleton with properties of its own. These spots, dark in the
picture, are softer than the rest and prefer to curve outward. The spicules grow on them far more
often than chance would have it.
"""

import echinocyte as ec

# The strength multiplies the skeleton's moduli, and defect_c0 is a curvature in µm⁻¹.
cell = ec.Cell(da0=0.016, defects=30, defect_strength=0.7, defect_c0=2)
stages = [ec.Anneal(sweeps=3000), ec.Quench()]
setup = ec.Setup(cell=cell, seed=1, vertices=1692, stages=stages, mesh_free=False)
shape = ec.simulate(setup).shape

summary = ec.measure(shape).summary()
for key in ("n_spicules", "spicules_on_defects", "spicules_on_defects_by_chance"):
    print(key, round(summary[key], 1))
ec.save_still(shape, "out/defects.png", ec.Style(field="shear_modulus", size=600))
