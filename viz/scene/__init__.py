"""What is to be drawn: a cell, its style, and the coloured triangles that show it."""
