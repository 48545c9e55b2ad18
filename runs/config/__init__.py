"""From configs and presets to the settings of a run, and back to the config that repeats it."""
