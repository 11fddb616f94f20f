"""A node's private cost: the interface, the built-in losses, and the costs made of them."""
