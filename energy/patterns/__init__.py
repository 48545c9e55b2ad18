"""Moduli and a spontaneous curvature that vary over the stress-free shape."""
