"""Tables of measurements: every cell is used as its column says, or the user is told."""
