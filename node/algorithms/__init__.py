"""The rules and their interface. Each reads like its paper and knows no socket, clock or fault."""
