"""One module for each file format.

The parsers are written here because the libraries' readers crash on some sound files, take memory
on a header's word, and return part of a truncated file without an error.
"""
