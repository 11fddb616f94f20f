"""The ways to get `peeropt join` running somewhere."""
