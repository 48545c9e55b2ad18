"""The groups of flags that the commands take."""
