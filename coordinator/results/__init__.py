"""The run directory, written and read, and its content as text and CSV."""
