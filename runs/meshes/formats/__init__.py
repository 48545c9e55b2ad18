"""One module for each file format.

The commonest formats have parsers of their own, because the libraries' readers crash on some sound
files, take memory on a header's word, and return part of a truncated file without an error. Those
in `borrowed` are read by meshio or trimesh, behind checks for the same faults.
"""
