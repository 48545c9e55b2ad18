"""The strain of the skeleton

Each vertex knows where it lies when the skeleton is free of stress, so every shape has a field of
strain. The colour here is the change of the skeleton's area. It is stretched over the tips of the
spicules, and compressed on the body between them.
"""

import numpy as np

import echinocyte as ec

cell = ec.Cell(da0=0.018)
stages = [ec.Anneal(sweeps=3000), ec.Quench()]
setup = ec.Setup(cell=cell, seed=1, vertices=1692, stages=stages, mesh_free=False)
shape = ec.simulate(setup).shape

fields = ec.measure(shape).fields  # each field is an array with a value for each vertex
strain, on_body = fields["area_strain"], fields["spicule"] == 0
print(f"The area strain is {np.mean(strain[on_body]):.0%} on the body, at most {strain.max():.0%}.")
ec.save_still(shape, "out/strain_field.png", ec.Style(field="area_strain", size=600))
