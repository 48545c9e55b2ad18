"""How formulas become machine code."""
