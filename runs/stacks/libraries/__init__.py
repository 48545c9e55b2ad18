"""The formats that a library opens for us: one file each, which gives its `Contents`."""
