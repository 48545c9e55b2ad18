"""From a formula in plain Python to its derivatives and its machine code."""
