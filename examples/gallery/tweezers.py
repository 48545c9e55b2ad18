"""Stretching with optical tweezers

Two beads hold opposite ends of a healthy cell's rim and pull them apart. The cell grows longer and
narrower, and it stiffens as it goes. Laboratories measure the skeleton's shear modulus in this way.
"""

import echinocyte as ec

config = {"preset": "healthy", "seed": 1, "vertices": 1692, "sweeps": 2000, "picture": False}
pull = {"experiment": "tweezers", "forces": [0, 20, 50, 90]}  # pN
rows = ec.run(config | pull, out="out/tweezers", overwrite=True).summary["rows"]

shapes = [ec.load_shape(f"out/tweezers/{row['file']}") for row in rows]
labels = [f"{row['force_pn']:.0f} pN: {row['axial_diameter_um']:.1f} µm long" for row in rows]
print(*labels, sep="\n")
ec.save_row(shapes, "out/tweezers.png", ec.Style(view="z", size=720), labels=labels, columns=2)
