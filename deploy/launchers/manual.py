"""The `manual` launcher: it says what to type on each machine, and waits.

It prints this instead of logging it: a script that calls `run` must see it at any log level.
"""

import os
import shlex
from pathlib import Path

from peeropt.deploy import secret, user_code
from peeropt.deploy.errors import LaunchError, tell
from peeropt.deploy.launchers.interface import Invitation, Launcher, log
from peeropt.node.links import addresses


class Manual(Launcher):
    reopens = True
    startup_seconds = None

    def check(self) -> None:
        given = self.settings.secret_file
        self._secret_file = self.site.folder / Path(given).expanduser() if given else None
        if self._secret_file and self._secret_file.exists():
            try:  # only a secret that an earlier run has left may be replaced
                secret.decode(self._secret_file.read_text(errors="replace"))
            except (LaunchError, OSError):
                raise LaunchError(
                    f"{self._secret_file} exists already: change deploy.secret_file"
                ) from None

    def listen_on(self) -> str:
        return addresses.everywhere()

    def start(self, invitation: Invitation) -> None:
        file = "-"
        if invitation.secret:
            file = str(self._write_secret(invitation.secret))
            tell(f"The join secret is in {file}. Copy it to each machine by a safe way, as scp.")
        arguments = invitation.arguments(self._coordinator_host("") or self._guess(), file, wait=60)
        arguments += user_code.options(self.site.plugins)
        for plugin in self.site.plugins:
            tell(f"Each machine needs the same {plugin.name}.")
        program = self.settings.command or "peeropt"
        for host, nodes in self.site.placement:
            line = shlex.join(arguments + host.join_options(nodes))
            tell(f"On {host.host}, run:\n  {host.command or program} {line}")
        if not self.site.placement:
            tell("On each machine run this, with --slots N or --node NAME to take only some nodes:")
            tell(f"  {program} {shlex.join(arguments)}")

    def show_missing(self, nodes: str) -> None:
        tell(f"waiting for a machine to take these nodes: {nodes}")

    def _guess(self) -> str:
        """The address by which the machines probably reach this one."""
        hosts = [host.host.rpartition("@")[2] for host, _ in self.site.placement]
        if route := next(filter(None, addresses.reachable_from(hosts)), None):
            return route
        own = addresses.local_addresses()
        if self.settings.listening[0] == "0.0.0.0":
            own = [each for each in own if not addresses.is_ipv6(each)]
        if not own:
            log.warning("this machine has no address but loopback, so no other machine can join")
        elif own[1:]:
            tell(f"Where {own[0]} cannot be reached, try {' or '.join(own[1:])} in its place.")
        return own[0] if own else "127.0.0.1"

    def _write_secret(self, text: str) -> Path:
        path = self._secret_file or self._private_directory() / "secret"
        try:
            path.unlink(missing_ok=True)
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                self._cleanup.callback(path.unlink, missing_ok=True)
                print(text, file=file)
        except OSError as error:
            raise LaunchError(f"cannot write the join secret: {error}") from None
        return path
