"""A user's own `Objective`."""
