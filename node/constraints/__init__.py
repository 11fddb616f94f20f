"""Costs with constraints: bounds on any cost, models in cvxpy, shared resources and power grids."""
