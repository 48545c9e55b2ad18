"""Carrying a shape, or a stress-free reference, from one mesh to another."""
