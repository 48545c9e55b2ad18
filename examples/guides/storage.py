"""Draw the shapes, the sphericity and the lost area of the sweep in out/storage."""

from matplotlib.figure import Figure
from matplotlib.image import imread

import echinocyte as ec

rows, runs = zip(*ec.load_sweep("out/storage").runs(), strict=True)
days = [float(row["day"]) for row in rows]
labels = [f"day {row['day']}\n{row['shape_class'].split('(')[-1].rstrip(')')}" for row in rows]
style = ec.Style(size=(1200, 380))
ec.save_row([run.shape for run in runs], "out/shapes.png", style, labels=labels)

figure = Figure(figsize=(8, 5), layout="constrained")
axes = figure.subplot_mosaic([["shapes", "shapes"], ["shed_area_um2", "sphericity"]])
axes["shapes"].imshow(imread("out/shapes.png"))
axes["shapes"].axis("off")
for key, label in (("shed_area_um2", "lost area (µm²)"), ("sphericity", "sphericity")):
    axes[key].plot(days, [row[key] for row in rows], "o-")
    axes[key].set(xlabel="day", ylabel=label, xticks=days)
figure.savefig("out/storage.png")
