"""The frames of a run: its journal while it runs, and its trajectory file."""
