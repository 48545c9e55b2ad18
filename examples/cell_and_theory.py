"""Grow an echinocyte, and draw it beside the axisymmetric theory's for the same cell."""

import echinocyte as ec

result = ec.simulate(ec.Setup(cell=ec.Cell(skeleton="lim"), seed=1))
if result.mesh_free is None:
    raise SystemExit("\n".join(result.warnings))

lowest, theory = result.mesh_free, ec.solve_spicule(result.cell)
print(f"3D:     {lowest.n_spicules} spicules, R₀ = {lowest.body_radius_um:.3f} µm")
print(f"theory: {theory.n_spicules:.1f} spicules, R₀ = {theory.body_radius:.3f} µm")
print(f"Counts whose energy is too close to tell from the lowest: {lowest.too_close}")
ec.save_comparison(result, theory, "out/cell_and_theory.png")
