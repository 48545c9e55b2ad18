"""What a user starts: commands, configs, run folders and sweeps."""
