"""The Δa₀ at which the model gives an observed shape."""
