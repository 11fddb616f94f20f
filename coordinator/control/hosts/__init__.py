"""The machines of a run: which there are, what runs on them, and what has died."""
