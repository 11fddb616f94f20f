"""One agent: algorithms, costs, messages, links, faults and its loop."""
