"""Cells seen from one side: maps of thickness or phase, and outlines."""
