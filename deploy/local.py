"""The default launcher: one supervisor on this machine."""

import socket
import sys

from peeropt.deploy.launcher import Invitation, Launcher


class Local(Launcher):
    def start(self, invitation: Invitation) -> None:
        # A fresh interpreter: nothing of the caller's, not even its main script, runs again.
        name, python = socket.gethostname(), [sys.executable, "-P", "-m", "peeropt.coordinator"]
        self._spawn(name, [*python, *invitation.arguments()], invitation)
