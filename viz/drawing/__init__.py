"""From coloured triangles to pixels, with OpenGL or without, and the page around them."""
