"""Numbers as people type them, their units, and the mistakes that are made with those."""
