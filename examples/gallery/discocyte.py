"""A healthy discocyte

The preset `healthy` has the area, the volume and the moduli of a normal red cell. Its shape of
least energy is the familiar disc with a dimple on each side. The script prints its sizes.
"""

import echinocyte as ec

result = ec.simulate(ec.Setup(preset="healthy", seed=1, vertices=642, sweeps=2000))

print(result.shape_class, result.diameter_um, result.thickness_um, result.centre_thickness_um)
ec.save_still(result, "out/discocyte.png", ec.Style(size=600))
