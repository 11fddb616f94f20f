"""Choosing the launcher and the transport, and checking both before anything starts."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.scenario import Scenario
from peeropt.coordinator.seating import descriptors_for
from peeropt.coordinator.switchboard import Switchboard
from peeropt.coordinator.validation import choose
from peeropt.deploy import machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launcher import Launcher
from peeropt.deploy.local import Local
from peeropt.node.brief import Brief

LAUNCHERS: dict[str, type[Launcher] | None] = {"local": Local, "sim": None}


@dataclass(frozen=True)
class Deployment:
    launcher: Launcher
    transport: str
    plaintext: bool

    @contextlib.contextmanager
    def open(self, logs: Path) -> Iterator[Switchboard]:
        self.launcher.logs = logs
        listen = f"{self.launcher.listen_on()}:0" if self.transport == "tcp" else None
        with contextlib.closing(Switchboard(listen, self.plaintext)) as board:
            yield board


def prepare(
    scenario: Scenario, briefs: list[Brief], name: str, transport: str | None, plaintext: bool
) -> Deployment | None:
    """None stands for the simulator."""
    kind = choose(name, LAUNCHERS, "launcher")
    transport = choose(transport or "ipc", {"ipc": "ipc", "tcp": "tcp"}, "transport")
    if kind is None:
        return None
    try:
        machine.reserve_descriptors(descriptors_for(briefs))
        launcher = kind()
        launcher.check()
    except LaunchError as error:
        raise ScenarioError(str(error)) from None
    return Deployment(launcher, transport, plaintext)
