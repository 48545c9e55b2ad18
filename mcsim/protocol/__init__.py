"""Runs: stages in sequence, with a state that can be stored at every step."""
