"""A stomatocyte, cut open

When the inner leaflet has the more area, the membrane curves inward and the cell becomes a cup.
The picture leaves out the near half of the cell, so that you can see how deep the hollow is.
"""

import echinocyte as ec

cell = ec.Cell(da0=-0.003, volume=100)

# The skeleton is free of stress on a slightly flattened sphere, of reduced volume 0.95.
setup = ec.Setup(cell=cell, reference="oblate:0.95", seed=1, vertices=642, sweeps=2000)
shape = ec.simulate(setup).shape

measured = ec.measure(shape)
print(f"{measured.shape_class}; {shape.reason}")
ec.save_still(shape, "out/stomatocyte.png", ec.Style(cutaway=True, size=600))
