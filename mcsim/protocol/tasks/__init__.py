"""The small steps of work that a protocol is planned into."""
