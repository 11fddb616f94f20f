"""Numerical methods that know no cost: Newton's method, active sets and root finding."""
