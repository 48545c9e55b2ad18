"""Photograph each cell of the sweep in out/doses, into a folder for its dose."""

from pathlib import Path

import tifffile

import echinocyte as ec

microscope = ec.Microscope(stain="membrane", voxel=(0.1, 0.1, 0.3))
for row, run in ec.load_sweep("out/doses").runs():
    folder = Path("out/stacks", str(row["dose"]))
    folder.mkdir(parents=True, exist_ok=True)
    stack = microscope.image(run.shape.surface)
    tifffile.imwrite(folder / f"cell{row['row']}.tif", stack.values.astype("uint16"))
