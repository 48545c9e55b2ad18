"""From sphero-stomatocyte to sphero-echinocyte

One healthy cell takes all of these shapes as its area difference Δa₀ changes. At both ends it sheds
vesicles of 300 nm, by a rule that is ours and not the paper's, and so becomes nearly a sphere.
"""

import echinocyte as ec

percentages = -2.7, -0.9, -0.2, 0.45, 1.72, 1.8, 2.1, 2.92

results, labels = [], []
for percent in percentages:
    cell = {"da0": percent / 100, "vesicle_diameter": 300}
    setup = ec.Setup(preset="healthy", cell=cell, seed=1, sweeps=3000, mesh_free=False)
    results.append(result := ec.simulate(setup))
    print(f"Δa₀ = {percent}%", result)
    name = result.shape_class.split("(")[-1].rstrip(")") if result.converged else "not converged"
    lost = result.shed["area_fraction"]
    labels.append(f"{name}\n{percent}%" + f", {lost:.0%} shed" * bool(lost))

ec.save_row(results, "out/whole_sequence.png", ec.Style(size=(1170, 660)), labels=labels, columns=4)
