"""All the nodes' costs together: their optimum, and the facts that defaults come from."""
