"""What the kinds with constraints of their own share: model, market and dispatch."""
