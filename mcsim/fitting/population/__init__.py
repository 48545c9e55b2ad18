"""The Δa₀ of many observed cells, from trials that they share."""
