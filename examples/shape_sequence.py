"""Draw a stomatocyte, a discocyte and an echinocyte that differ in the area difference alone.

The cell is that of Lim, Wortis and Mukhopadhyay, PNAS 99, 16766 (2002).
"""

import echinocyte as ec

results, labels = [], []
for da0 in (-0.00358, 0.00143, 0.02003):
    result = ec.simulate(ec.Setup(preset="lim2002", cell={"da0": da0}, mesh_free=False))
    results.append(result)
    labels.append(f"{da0:.3%}: {result.shape_class if result.converged else 'not converged'}")
    print(labels[-1])
ec.save_row(results, "out/shape_sequence.png", labels=labels)
