"""A run from its start to its results, with everything stored on the way."""
