"""What all launchers share. A launcher only gets `peeropt join` running somewhere."""

import contextlib
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from peeropt.deploy.errors import LaunchError


@dataclass(frozen=True)
class Invitation:
    """What a supervisor needs in order to join."""

    endpoint: str
    """Where the coordinator listens."""
    secret: str | None = field(repr=False)

    def arguments(self, host: str | None = None) -> list[str]:
        """For `peeropt`. The secret is not among them: it is to come on standard input."""
        address = f"{host}:{self.endpoint.rpartition(':')[2]}" if host else self.endpoint
        if self.secret:
            return ["join", address, "--secret-file", "-"]
        return ["join", address] + ["--plaintext"] * self.endpoint.startswith("tcp")


class Launcher:
    startup_seconds: float | None = 120.0
    """How long start-up may go without any progress; None to wait for ever."""

    def __init__(self) -> None:
        self.logs = Path()
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._reported: set[str] = set()

    def check(self) -> None:
        """Raise `LaunchError` if it is plain already that this cannot work."""

    def listen_on(self) -> str:
        """The interface on which the supervisors can reach the coordinator."""
        return "127.0.0.1"

    def start(self, invitation: Invitation) -> None:
        raise NotImplementedError

    def show_missing(self, nodes: list[str]) -> None:
        """Called again and again during start-up, with the nodes that no machine has taken."""

    def ended(self) -> dict[str, str]:
        """Hosts whose command has ended since the last call, each with an explanation."""
        ended = {
            name: self._explain(name, child.returncode)
            for name, child in self._children.items()
            if name not in self._reported and child.poll() is not None
        }
        self._reported.update(ended)
        return ended

    def close(self, orderly: bool) -> None:
        """Leave nothing running. After an `orderly` end the supervisors are leaving anyway."""
        for stop, seconds in ((None, 5.0 * orderly), ("terminate", 5.0), ("kill", 5.0)):
            running = [child for child in self._children.values() if child.poll() is None]
            for child in running if stop else ():
                getattr(child, stop or "")()
            limit = time.monotonic() + seconds
            for child in running:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(max(limit - time.monotonic(), 0))
        for log in self.logs.glob("*.log"):
            if not log.stat().st_size:
                log.unlink()
        with contextlib.suppress(OSError):
            self.logs.rmdir()

    def last_output(self, name: str) -> str:
        """The end of a host's log, for a crash report."""
        log = self._log(name)
        lines = log.read_text(errors="replace").splitlines()[-12:] if log.exists() else []
        return "".join(f"\n  | {line}" for line in lines) + f"\n  log: {log}" * bool(lines)

    def _explain(self, name: str, code: int) -> str:
        return f"the supervisor on {name} ended with status {code}{self.last_output(name)}"

    def _log(self, name: str) -> Path:
        return self.logs / f"{name.replace('/', '_')}.log"

    def _spawn(self, name: str, command: Sequence[str], invitation: Invitation) -> None:
        self.logs.mkdir(exist_ok=True)
        with self._log(name).open("ab") as log:
            try:
                # In a session of its own, Ctrl-C reaches only the coordinator, which winds down.
                child = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
                )
            except OSError as error:
                raise LaunchError(f"cannot run {command[0]}: {error.strerror}") from None
        self._children[name] = child
        assert child.stdin
        with contextlib.suppress(BrokenPipeError), child.stdin:
            child.stdin.write(f"{invitation.secret or ''}\n".encode())
