"""Lower an echinocyte's area difference and raise it again, and count spicules on the way.

Each step starts from the last one's shape, so the two legs may differ at the same Δa₀.
"""

import echinocyte as ec

down = ec.Ramp(parameter="da0", to=0.010, steps=4)
up = ec.Ramp(parameter="da0", to=0.018, steps=4)
result = ec.simulate(ec.Setup(seed=1, stages=[ec.Find(), down, up], mesh_free=False))

print("  Δa₀  spicules     F (κ)  class")
for shape in result.path:
    measured = ec.measure(shape)
    name = measured.shape_class if shape.converged else "not converged"
    print(f"{shape.cell.da0:.3f}  {measured.n_spicules:8}  {shape.energies.total:8.1f}  {name}")
for warning in result.warnings:
    print(f"Warning: {warning}")
