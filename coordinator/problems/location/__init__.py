"""Location problems: a loss of x - u, whose optimum is a mean, a median or the like."""
