"""The tasks of the experiments and of their fits, and how they are planned."""
