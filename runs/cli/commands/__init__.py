"""One module a command. Each imports its physics inside its function, so help is quick."""
