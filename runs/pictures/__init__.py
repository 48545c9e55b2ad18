"""From meshes, runs and sweeps to what `viz` draws: the work of `echinocyte render`."""
