"""Frames between neighbours: sockets, keys, resends and suspicion."""
