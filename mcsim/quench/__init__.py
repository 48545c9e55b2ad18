"""Descent to a minimum at exact area and volume."""
