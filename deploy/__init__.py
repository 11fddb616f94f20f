"""Getting agents onto machines: the host supervisor, the launchers and the image."""
