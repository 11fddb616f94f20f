"""A node's private cost: the interface, the built-in ones, and the solvers behind their prox."""
