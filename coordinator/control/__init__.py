"""Driving a run, real or simulated, from the briefs to the summary."""
