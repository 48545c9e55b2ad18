"""The work of `echinocyte render`: from its flags to a picture, a movie, a page or a window."""
