"""Grow an echinocyte, and draw it beside the axisymmetric theory's for the same cell."""

import echinocyte as ec

result = ec.simulate(ec.Setup(cell=ec.Cell(skeleton="lim"), seed=1))
if not result.converged:
    raise SystemExit(f"The shape did not converge: {result.reason}")

theory = ec.solve_spicule(result.cell)
print(f"3D:     {result.n_spicules} spicules, R₀ = {result.body_radius:.2f} µm")
print(f"theory: {theory.n_spicules:.1f} spicules, R₀ = {theory.body_radius:.2f} µm")
ec.save_comparison(result, theory, "out/cell_and_theory.png")
