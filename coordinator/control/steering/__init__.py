"""Changing a live run: injected faults, their ends, and the scenario that repeats them."""
