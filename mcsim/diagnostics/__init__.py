"""Signs that a cell or a shape is beyond what the model or its mesh can do."""
