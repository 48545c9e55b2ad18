"""Work on observed cells: measuring many in one call, and fitting one in a folder."""
