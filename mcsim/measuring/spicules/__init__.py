"""Finding spicules, tracing their profiles, and their packing on the body."""
