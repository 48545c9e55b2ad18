"""From runs and sweeps to what `viz` draws."""
