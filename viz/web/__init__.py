"""Pages that hold all they need: the report, and the view in a notebook."""
