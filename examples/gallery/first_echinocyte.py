"""A first echinocyte

When the outer leaflet of the membrane has more area than the inner one, the cell grows spicules.
This script heats a mesh, cools it, and lets it settle into a minimum of the energy. The beads mark
the spicules that were counted. The printed line "without the mesh" has the numbers to quote.
"""

import echinocyte as ec

cell = ec.Cell(da0=0.018)  # the outer leaflet is relaxed with 1.8% more area than the inner one

# Leave out the stages and the vertices, and the run also seeks the count of the lowest energy.
stages = [ec.Anneal(sweeps=3000), ec.Quench()]
result = ec.simulate(ec.Setup(cell=cell, seed=1, vertices=1692, stages=stages))

print(result)
ec.save_still(result, "out/first_echinocyte.png", ec.Style(tips=True, size=600))
