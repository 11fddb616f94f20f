"""From the keys of [problem] to each node's rows. All kinds of problem share this."""
