"""The energy of a whole membrane, put together from its terms."""
