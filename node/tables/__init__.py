"""Reads files as people save them, with their encodings, numbers and tables."""
