"""The triangulated surface."""
