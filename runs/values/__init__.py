"""Values as people type them: numbers with units, named cells, and likely slips."""
