"""What all launchers share. A launcher only gets `peeropt join` running somewhere."""

import contextlib
import logging
import shutil
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

from peeropt.deploy import machine, user_code
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.programs import quoted
from peeropt.deploy.site import Site
from peeropt.node.links import addresses

log = logging.getLogger("peeropt")

_EXIT_SECONDS = 5.0


@dataclass(frozen=True)
class Invitation:
    """What a supervisor needs in order to join."""

    endpoint: str
    """Where the coordinator listens."""
    secret: str | None = field(repr=False)

    def arguments(
        self, host: str | None = None, secret_file: str = "-", wait: int = 5
    ) -> list[str]:
        """The arguments for `peeropt` that join this run. The secret is never among them.

        We listen already, so a supervisor that does not find us soon has come after the end.
        """
        address = self.endpoint
        if host:
            address = addresses.with_port(host, addresses.of_endpoint(address)[1])
        if self.secret:
            return ["join", address, "--secret-file", secret_file, f"--wait={wait}"]
        plaintext = ["--plaintext"] if self.endpoint.startswith("tcp") else []
        return ["join", address, f"--wait={wait}", *plaintext]


STARTUP_SECONDS = 120.0
"""How long a step of the start-up may take, unless the scenario says otherwise."""


class Ending(NamedTuple):
    """The command that started a host has ended."""

    explanation: str
    final: bool = True
    """Whether its supervisor has ended too."""


class Launcher:
    reopens = False
    """Whether somebody may yet start a supervisor in the place of one that has ended."""
    remote = True
    """Whether agents may be on other machines, which rules out ipc."""
    startup_seconds: float | None = STARTUP_SECONDS
    """How long start-up may go without any progress; None to wait for ever."""

    def __init__(self, site: Site) -> None:
        self.site, self.settings = site, site.settings
        self.logs = Path()
        self.orderly = False
        """Set when the supervisors have said goodbye, and so are leaving by themselves."""
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._reported: set[str] = set()
        self._read = Counter[str]()
        self._cleanup = contextlib.ExitStack()
        self._user_code = user_code.as_input(site.plugins, site.classes)
        host = self.settings.listening[0]
        try:
            self._given_host = addresses.to_listen_on(host) if host and self.remote else None
        except OSError as error:
            raise LaunchError(f"deploy.listen: cannot listen on {host}: {error}") from None

    def check(self) -> None:
        """Raise `LaunchError` if this launcher cannot work. It is called before the run exists."""

    def control_address(self) -> str:
        """The HOST:PORT on which the coordinator listens, if the run uses TCP."""
        port = self.settings.listening[1] if self.remote else None
        return addresses.with_port(self._given_host or self.listen_on(), port or 0)

    def listen_on(self) -> str:
        """The interface on which the supervisors can reach the coordinator."""
        raise NotImplementedError

    def start(self, invitation: Invitation) -> None:
        """Start the supervisors, without waiting for them: they wait for the coordinator."""
        raise NotImplementedError

    def show_missing(self, nodes: str) -> None:
        """Called whenever the nodes that no machine has taken yet change."""

    def joined(self, name: str) -> None:
        """Called when a machine has taken its nodes."""

    def ended(self) -> dict[str, Ending]:
        """The hosts whose command has ended since the last call."""
        ended = {
            name: Ending(
                f"the launch of {name} ended with status {child.returncode}{self._tail(name)}"
            )
            for name, child in self._children.items()
            if name not in self._reported and child.poll() is not None
        }
        self._reported.update(ended)
        return ended

    def close(self) -> None:
        """Leave nothing running."""
        with self._cleanup:
            self._await_children(_EXIT_SECONDS if self.orderly else 0.0)
            for stop in (subprocess.Popen.terminate, subprocess.Popen.kill):
                for child in self._children.values():
                    stop(child)
                self._await_children(_EXIT_SECONDS)
            for file in self.logs.glob("*.log"):
                if not file.stat().st_size:
                    file.unlink()
            with contextlib.suppress(OSError):
                self.logs.rmdir()

    def _await_children(self, seconds: float) -> None:
        limit = time.monotonic() + seconds
        for child in self._children.values():
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(max(limit - time.monotonic(), 0))

    def _new_output(self, name: str) -> str:
        """The whole lines that a command has printed since the last call."""
        with self._log(name).open("rb") as file:
            file.seek(self._read[name])
            lines = b"".join(file.read().rpartition(b"\n")[:2])
        self._read[name] += len(lines)
        return lines.decode(errors="replace")

    def _tail(self, name: str) -> str:
        output = self._log(name).read_text(errors="replace")
        return f"{quoted(output)}\n  log: {self._log(name)}" if output else ""

    def _log(self, name: str) -> Path:
        return self.logs / f"{name.replace('/', '_')}.log"

    def _private_directory(self, parent: Path | None = None) -> Path:
        """A new directory that only this user can enter. It is removed at `close`."""
        folder = machine.private_directory(parent)
        self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def _join(self, invitation: Invitation, host: str | None = None) -> list[str]:
        """The arguments for a supervisor whose standard input `_spawn` writes."""
        return invitation.arguments(host) + (["--plugin=-"] if self._user_code else [])

    def _spawn(self, name: str, command: Sequence[str], secret: str | None = None) -> None:
        try:
            self.logs.mkdir(exist_ok=True)
            with self._log(name).open("ab") as file:
                # In a session of its own, Ctrl-C reaches only the coordinator, which winds down.
                child = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=file, stderr=file, start_new_session=True
                )
        except OSError as error:
            raise LaunchError(f"cannot run {command[0]}: {error}") from None
        self._children[name] = child
        self._reported.discard(name)
        # From a thread: a large file fills the pipe, and a job in a queue reads nothing yet.
        data = self._user_code + f"{secret or ''}\n".encode()
        threading.Thread(target=_feed, args=(child.stdin, data), daemon=True).start()

    def _coordinator_host(self, default: str) -> str:
        """The name under which supervisors are told to find the coordinator."""
        if self.settings.advertise:
            return addresses.split(self.settings.advertise)[0]
        given = self._given_host
        return given if given and not addresses.is_wildcard(given) else default


def _feed(pipe: IO[bytes], data: bytes) -> None:
    with contextlib.suppress(BrokenPipeError), pipe:
        pipe.write(data)
