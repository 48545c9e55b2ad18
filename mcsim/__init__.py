"""Finds and measures 3D shapes."""
