"""Measurements of a shape: its spicules, dimensions, class, fields and mechanical balance."""
