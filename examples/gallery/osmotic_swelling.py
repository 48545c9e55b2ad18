"""Osmotic swelling

In a dilute medium, water enters the cell while the membrane keeps its area. The dimples fill out,
and the cell becomes thicker and less wide on its way to a sphere. Blood has about 300 mOsm.
"""

import echinocyte as ec

config = {"preset": "healthy", "seed": 1, "vertices": 642, "sweeps": 2000, "picture": False}
dilute = {"experiment": "osmotic", "osmolarities": [300, 217, 180, 155]}  # mOsm
rows = ec.run(config | dilute, out="out/osmotic_swelling", overwrite=True).summary["rows"]

shapes = [ec.load_shape(f"out/osmotic_swelling/{row['file']}") for row in rows]
labels = [f"{row['osmolarity_mosm']:.0f} mOsm: {row['volume_um3']:.0f} µm³" for row in rows]
print(*labels, sep="\n")
style = ec.Style(cutaway=True, view="side", size=600)
ec.save_row(shapes, "out/osmotic_swelling.png", style, labels=labels, columns=2)
