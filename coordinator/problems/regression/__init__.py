"""Regressions: a loss of features . x - target, with penalties."""
