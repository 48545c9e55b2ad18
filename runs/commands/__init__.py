"""One module a command. Each imports what it computes with inside its function, so help is quick."""
