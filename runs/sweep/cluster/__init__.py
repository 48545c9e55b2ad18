"""The workers of a sweep: where they come from, which are fit, and what is being waited for."""
