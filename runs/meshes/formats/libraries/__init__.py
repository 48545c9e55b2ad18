"""What readers share when a library opens the file: HDF5, XML, and the library's failures."""
