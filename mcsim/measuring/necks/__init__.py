"""Necks, and the buds and invaginations that they part from the body."""
