"""Image stacks as microscopes and image programs store them."""
