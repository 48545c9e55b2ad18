"""A species that sorts by curvature

A tenth of this membrane is covered by molecules that move freely and prefer to be curved outward.
They gather on the tips of the spicules, and leave the necks. The colour is the share of the
membrane that they cover at each place.
"""

from dataclasses import replace

import echinocyte as ec

cell = ec.Cell(da0=0, inclusions=0.1, inclusion_c0=15)

# The molecules curve the membrane as an area difference does. Together the two are to act as 1.8%.
cell = replace(cell, da0=0.018 - cell.effective_da0)
stages = [ec.Anneal(sweeps=3000), ec.Quench()]
setup = ec.Setup(cell=cell, seed=1, vertices=1692, stages=stages, mesh_free=False)
shape = ec.simulate(setup).shape

summary = ec.measure(shape).summary()
for key in ("tip_enrichment", "neck_enrichment"):
    print(key, round(summary[key], 2))
ec.save_still(shape, "out/sorting_by_curvature.png", ec.Style(field="composition", size=600))
