"""Metropolis sampling of vertex positions."""
