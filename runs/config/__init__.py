"""From flags, configs and presets to the settings of a run."""
