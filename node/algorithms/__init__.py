"""The built-in algorithms. Each reads like its paper and knows no socket, clock or fault."""
