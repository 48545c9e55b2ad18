"""Stretching with optical tweezers

Two beads hold opposite ends of a healthy cell's rim and pull them apart. The cell grows longer and
narrower, and it stiffens as it goes. Laboratories measure the skeleton's shear modulus in this way.
"""

import echinocyte as ec

pull = ec.Tweezers(forces=[0, 20, 50, 90])  # pN
setup = ec.Setup(preset="healthy", seed=1, vertices=1692, sweeps=2000, stages=[ec.Find(), pull])
result = ec.simulate(setup)

rows, shapes = result.rows, result.row_shapes
labels = [f"{row['force_pn']:.0f} pN: {row['axial_diameter_um']:.1f} µm long" for row in rows]
print(*labels, sep="\n")
ec.save_row(shapes, "out/tweezers.png", ec.Style(view="z", size=720), labels=labels, columns=2)
