"""A user's `Share` in cvxpy: private variables that use common resources at a price."""
