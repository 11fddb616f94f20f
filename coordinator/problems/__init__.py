"""The coordinator's half of a problem. Each kind of problem has a folder, and a `ProblemKind`."""
