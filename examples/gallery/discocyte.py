"""A healthy discocyte

The preset `healthy` has the area, the volume and the moduli of a normal red cell. Its shape of
least energy is the familiar disc with a dimple on each side. The script keeps the run in a folder,
as the command line does, and prints the cell's sizes.
"""

import echinocyte as ec

config = {"preset": "healthy", "seed": 1, "vertices": 642, "sweeps": 2000, "picture": False}
run = ec.run(config, out="out/discocyte", overwrite=True)

for key in ("shape_class", "diameter_um", "thickness_um", "centre_thickness_um"):
    print(key, run.summary[key])
ec.save_still(run.shape, "out/discocyte.png", ec.Style(size=600))
