"""From the keys that a user writes to checked objects, for a scenario and a peer alike."""
