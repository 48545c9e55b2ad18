"""Shapes that are built, not found: starts, references, and regrown echinocytes."""
