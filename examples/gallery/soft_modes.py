"""The softest modes of a discocyte

A shape is a minimum only if every small deformation raises its energy. This script finds the
deformations that cost the least. Red moves outward and blue inward, and each label gives the
stiffness of that mode.
"""

import echinocyte as ec

cell = ec.Cell(da0=0.002, volume=100)
setup = ec.Setup(cell=cell, reference="oblate:0.95", vertices=642, stages=[ec.Quench()])
shape = ec.simulate(setup).shape

found = ec.stability(shape, modes=6)
print(f"{found.unstable_modes} unstable modes; stiffnesses in κ/µm⁴: {found.eigenvalues.round(2)}")
ec.save_modes(shape, found, "out/soft_modes.png", ec.Style(size=720))
