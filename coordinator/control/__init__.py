"""Driving a run, on processes or in the simulator, from the briefs to the last trace row."""
