"""A stack and its segmentation

A simulated confocal microscope photographs an echinocyte, with blur and shot noise. The script then
finds the cell's surface from that stack alone, and draws it on the slices. Since the true shape is
known, you can see how much your own optics would lose.
"""

import echinocyte as ec

cell = ec.Cell(da0=0.018)
stages = [ec.Anneal(sweeps=3000), ec.Quench()]
setup = ec.Setup(cell=cell, seed=1, vertices=1692, stages=stages, mesh_free=False)
shape = ec.simulate(setup).shape

microscope = ec.Microscope(stain="membrane", voxel=(0.12, 0.12, 0.3), photons=100)
stack = microscope.image(shape.surface)  # for a stack of your own, use ec.load_stack(path)
[seen] = ec.segment(stack)

for name, membrane in (("true", shape), ("seen", seen)):
    summary = ec.measure(membrane).summary()
    print(f"{name}: {summary['n_spicules']} spicules, {summary['volume_um3']:.1f} µm³")
ec.save_slices(stack, [seen], "out/microscope_stack.png")
