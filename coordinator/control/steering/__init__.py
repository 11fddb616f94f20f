"""Changing a live run: injecting faults, and ending them."""
