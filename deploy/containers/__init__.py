"""The image, and the Compose files that run it."""
