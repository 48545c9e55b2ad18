"""Draw a stomatocyte, a discocyte and an echinocyte that differ in the area difference alone.

The cell is that of Lim, Wortis and Mukhopadhyay, PNAS 99, 16766 (2002).
"""

from pathlib import Path

from energy import Cell
from mcsim import Setup, Shape, measure, simulate
from viz import save_row


def caption(shape: Shape) -> str:
    name = measure(shape.surface, shape.cell).shape_class if shape.converged else "not converged"
    return f"{shape.cell.da0:.3%}: {name}"


def main(picture: Path) -> None:
    shapes = []
    for da0 in (-0.00358, 0.00143, 0.02003):
        cell = Cell(da0=da0, volume=100, skeleton="lim")
        shapes.append(simulate(Setup(cell=cell, reference="oblate:0.95")).shape)
        print(caption(shapes[-1]))
    picture.parent.mkdir(exist_ok=True)
    save_row(shapes, picture, labels=[caption(shape) for shape in shapes])
    print(f"Wrote {picture}.")


if __name__ == "__main__":
    main(Path("out/shape_sequence.png"))
