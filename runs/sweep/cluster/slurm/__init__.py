"""Workers that are started as jobs in a SLURM queue."""
