"""Projections on the simplex and the l1 ball."""
