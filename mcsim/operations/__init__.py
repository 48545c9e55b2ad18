"""The few things that are done to a shape. Each keeps a small state of its own."""
