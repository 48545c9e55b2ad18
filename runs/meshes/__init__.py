"""Mesh files: reading what other programs wrote, and writing what they read."""
