"""Grids of runs on Dask. Workers only compute; the client alone writes the folders."""
