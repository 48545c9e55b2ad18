"""The membrane skeleton."""
