"""An agent as a process: its main loop, its checkpoints, and its stream to the supervisor."""
