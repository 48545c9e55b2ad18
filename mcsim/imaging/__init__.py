"""From a stack or a rough mesh to a smooth surface, and from a surface to a stack."""
