"""Draw the fit in out/drug against the dose, which is the name of each cell's folder."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

with open("out/drug/results.csv", encoding="utf-8-sig") as file:
    cells = [row for row in csv.DictReader(file) if row["shape_class"]]
dose = np.array([float(Path(cell["source"]).parent.name) for cell in cells])
classes, doses = np.array([cell["shape_class"] for cell in cells]), np.unique(dose)
da0, low, high = (
    100 * np.array([float(cell[key] or "nan") for cell in cells])
    for key in ("da0", "da0_low", "da0_high")
)
width, x = 0.6 * min(np.diff(doses), default=1), dose.copy()
for each in doses:  # the cells of one dose stand side by side
    x[dose == each] += width * np.linspace(-0.5, 0.5, sum(dose == each) + 2)[1:-1]

figure = Figure(figsize=(8, 3), layout="constrained")
fitted, shares = figure.subplots(1, 2)
bottom, top = fitted.set_ylim(np.nanmin([da0, low]) - 0.2, np.nanmax([da0, high]) + 0.2)
ends = np.nan_to_num([low, high], nan=np.array([[bottom], [top]]))  # an open end reaches the edge
below = np.zeros(len(doses))
for number, name in enumerate(np.unique(classes)):
    own, colour = (classes == name) & np.isfinite(da0), f"C{number}"
    fitted.errorbar(x[own], da0[own], abs(ends - da0)[:, own], fmt="o", ms=4, color=colour)
    share = [100 * np.mean(classes[dose == each] == name) for each in doses]
    shares.bar(doses, share, width, bottom=below, label=name, color=colour)
    below += share
fitted.set(xlabel="dose (µM)", ylabel="fitted Δa₀ (%)", xticks=doses)
shares.set(xlabel="dose (µM)", ylabel="cells (%)", xticks=doses)
figure.legend(loc="outside right upper", frameon=False)
figure.savefig("out/drug.png")
