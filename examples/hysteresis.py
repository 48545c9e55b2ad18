"""Lower an echinocyte's area difference and raise it again, and count spicules on the way.

Each step starts from the last one's shape, so the two legs may differ at the same Δa₀.
"""

from mcsim import Find, Ramp, Setup, measure, simulate


def main() -> None:
    down = Ramp(parameter="da0", to=0.010, steps=4)
    up = Ramp(parameter="da0", to=0.018, steps=4)
    result = simulate(Setup(seed=1, stages=(Find(), down, up)))
    print("  Δa₀  spicules     F (κ)  class")
    for shape in result.path:
        measured = measure(shape.surface, shape.cell)
        name = measured.shape_class if shape.converged else "not converged"
        print(f"{shape.cell.da0:.3f}  {measured.n_spicules:8}  {shape.energies.total:8.1f}  {name}")
    for warning in result.warnings:
        print(f"Warning: {warning}")


if __name__ == "__main__":
    main()
