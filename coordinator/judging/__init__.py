"""Whether a run may stop, and whether its answer is right."""
