"""Grow an echinocyte, and draw it beside the axisymmetric theory's for the same cell."""

from pathlib import Path

from axisym import solve_spicule
from energy import Cell
from mcsim import Setup, measure, simulate
from viz import save_comparison


def main(picture: Path) -> None:
    shape = simulate(Setup(cell=Cell(skeleton="lim"), seed=1)).shape
    if not shape.converged:
        raise SystemExit(f"The shape did not converge: {shape.reason}")
    simulated = measure(shape.surface, shape.cell, shape.reference)
    theory = solve_spicule(shape.cell)
    print(f"3D:     {simulated.n_spicules} spicules, R₀ = {simulated.body_radius:.2f} µm")
    print(f"theory: {theory.n_spicules:.1f} spicules, R₀ = {theory.body_radius:.2f} µm")
    picture.parent.mkdir(exist_ok=True)
    save_comparison(shape, theory, picture)
    print(f"Wrote {picture}.")


if __name__ == "__main__":
    main(Path("out/cell_and_theory.png"))
