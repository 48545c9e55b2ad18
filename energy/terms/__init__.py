"""The terms of the energy of a triangulated surface."""
