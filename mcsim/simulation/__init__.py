"""A whole run: its setup, its steps and its result."""
