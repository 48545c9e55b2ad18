"""Compare the donors of the sweep in out/samples."""

from collections import Counter

import numpy as np

import echinocyte as ec
from viz.plots import plot_fragility, save_figure

rows = ec.load_sweep("out/samples").rows
curves = {}
for name in dict.fromkeys(row["donor"] for row in rows):
    cells = [row for row in rows if row["donor"] == name and row["status"] == "done"]
    classes = Counter(cell["shape_class"] for cell in cells)
    sphericity, tube = (
        np.mean([cell[key] for cell in cells])
        for key in ("sphericity", "minimum_cylindrical_diameter_um")
    )
    lines = [name, *(f"{count} × {kind}" for kind, count in classes.most_common())]
    lines.append(f"sphericity {sphericity:.2f}, tube {tube:.1f} µm")
    curves["\n".join(lines)] = ec.osmotic_fragility(cells)
    print("; ".join(lines))
save_figure(plot_fragility(curves), "out/spherocytosis.png")
