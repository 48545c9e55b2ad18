"""Minima without a mesh: from a mesh to a series of harmonics, and from a series to its numbers."""
