"""The laboratory's experiments on a cell, and the fit of its parameters to their data."""
