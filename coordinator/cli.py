"""The entry point. Installed `peeropt` scripts import it by this name, so it stays here."""

from peeropt.coordinator.commands.cli import main

__all__ = ["main"]
