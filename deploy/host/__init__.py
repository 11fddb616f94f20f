"""What runs on each machine: `peeropt join`, which starts, signals and relays for its agents."""
