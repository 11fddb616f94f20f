"""Channels turn an algorithm's messages into payloads and back, without I/O."""
