"""Osmotic swelling

In a dilute medium, water enters the cell while the membrane keeps its area. The dimples fill out,
and the cell becomes thicker and less wide on its way to a sphere. Blood has about 300 mOsm.
"""

import echinocyte as ec

dilute = ec.Osmotic(osmolarities=[300, 217, 180, 155])  # mOsm
setup = ec.Setup(preset="healthy", seed=1, vertices=642, sweeps=2000, stages=[ec.Find(), dilute])
result = ec.simulate(setup)

rows, shapes = result.rows, result.row_shapes
labels = [f"{row['osmolarity_mosm']:.0f} mOsm: {row['volume_um3']:.0f} µm³" for row in rows]
print(*labels, sep="\n")
style = ec.Style(cutaway=True, view="side", size=600)
ec.save_row(shapes, "out/osmotic_swelling.png", style, labels=labels, columns=2)
