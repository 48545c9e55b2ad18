"""Whether a stationary shape is a minimum, and its softest modes."""
