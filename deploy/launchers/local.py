"""The default launcher: one supervisor on this machine."""

import socket
import sys

from peeropt.deploy.launchers.interface import Invitation, Launcher

# A fresh interpreter: nothing of the caller's, not even its main script, runs again.
THIS_PEEROPT = [sys.executable, "-P", "-m", "peeropt.coordinator"]


class Local(Launcher):
    remote = False

    def listen_on(self) -> str:
        return "127.0.0.1"

    def start(self, invitation: Invitation) -> None:
        command = [*THIS_PEEROPT, *self._join(invitation)]
        self._spawn(socket.gethostname(), command, invitation.secret)
