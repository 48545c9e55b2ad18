"""A membrane with no skeleton, whose edges flip."""
