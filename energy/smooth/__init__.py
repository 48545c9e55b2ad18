"""The same terms without a mesh, on a surface that is a series of spherical harmonics."""
