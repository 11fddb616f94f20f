"""A user's `Model` in cvxpy: private objectives and constraints in one shared variable."""
