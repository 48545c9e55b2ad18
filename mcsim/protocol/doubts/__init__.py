"""What a user is warned of, before a run and after it."""
