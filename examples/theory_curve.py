"""Plot the theory's number of spicules against the area difference, for each skeleton law."""

from pathlib import Path

from matplotlib.figure import Figure

from axisym import solve_spicule
from energy import Cell


def main(picture: Path) -> None:
    percentages = [1.6, 1.7, 1.8, 1.9, 2.0]
    figure = Figure(figsize=(4, 3), layout="constrained")
    axes = figure.add_subplot(xlabel="Δa₀ (%)", ylabel="Spicules")
    for law in ("paper", "lim", "springs"):
        cells = [Cell(da0=percentage / 100, skeleton=law) for percentage in percentages]
        counts = [solve_spicule(cell).n_spicules for cell in cells]
        print(f"{law:8}", *(f"{count:5.1f}" for count in counts))
        axes.plot(percentages, counts, "o-", label=law)
    axes.legend()
    picture.parent.mkdir(exist_ok=True)
    figure.savefig(picture, dpi=200)
    print(f"Wrote {picture}.")


if __name__ == "__main__":
    main(Path("out/theory_curve.png"))
