"""From an algorithm's messages to payloads and back, without I/O."""
