"""An agent as a process: its life, its checkpoints, and its line to the supervisor."""
