"""Formats that meshio or trimesh reads. Each library is imported only when a file needs it.

Each module first checks the file's counts against the limits, and refuses what the library would
pass over in silence. It then calls the format's own reader, since `meshio.read` exits on an error.
"""
