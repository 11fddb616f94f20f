"""Choosing the launcher and the transport, and checking both before anything starts."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from peeropt.coordinator.control import simulator
from peeropt.coordinator.control.hosts.class_transfer import with_classes
from peeropt.coordinator.control.hosts.control_socket import ControlSocket
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.deploy import limits
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.supervised_agent import reserve_for_agents
from peeropt.deploy.launchers.compose import Compose
from peeropt.deploy.launchers.interface import Launcher
from peeropt.deploy.launchers.local import Local
from peeropt.deploy.launchers.manual import Manual
from peeropt.deploy.launchers.slurm import Slurm
from peeropt.deploy.launchers.ssh import Ssh
from peeropt.node.brief import Brief
from peeropt.node.errors import ScenarioError
from peeropt.node.links import addresses
from peeropt.node.settings.validation import choose

_OUR_THREADS = 10  # of the coordinator, a supervisor and its fork server

LAUNCHERS: dict[str, type[Launcher] | None] = {
    "local": Local,
    "sim": None,
    "compose": Compose,
    "ssh": Ssh,
    "slurm": Slurm,
    "manual": Manual,
}


@dataclass(frozen=True)
class Deployment:
    launcher: Launcher
    transport: str
    plaintext: bool

    @contextlib.contextmanager
    def open(self, logs: Path) -> Iterator[ControlSocket]:
        self.launcher.logs = logs
        with contextlib.closing(self.launcher):
            listen = self.launcher.control_address() if self.transport == "tcp" else None
            with contextlib.closing(ControlSocket(listen, self.plaintext)) as control:
                yield control


def check_launch(scenario: Scenario, name: str) -> None:
    """Make the quick checks that would stop a later run of a series, before its first run."""
    if kind := choose(name, LAUNCHERS, "launcher"):
        with_classes(scenario.site, scenario.extensions.classes, name, kind.remote)
    else:
        simulator.caveats(scenario)


def prepare(
    scenario: Scenario, briefs: list[Brief], name: str, transport: str | None, plaintext: bool
) -> Deployment | None:
    """Choose and check the launcher and the transport. Return None for the simulator."""
    kind = choose(name, LAUNCHERS, "launcher")
    if transport:
        choose(transport, dict.fromkeys(("ipc", "tcp")), "transport")
    if kind is None:
        return None
    if kind.remote and transport == "ipc":
        raise ScenarioError(f"ipc does not reach other machines: use --transport tcp with {name}")
    ports = scenario.site.settings.ports if transport == "tcp" and not kind.remote else None
    if shortage := addresses.port_shortage(ports, len(briefs), "this machine"):
        raise ScenarioError(shortage)
    site = with_classes(scenario.site, scenario.extensions.classes, name, kind.remote)
    try:
        if kind.remote:
            limits.allow_all()
            limits.reserve_processes(1, _OUR_THREADS)
        else:
            degrees = [len(brief.peers) for brief in briefs]
            reserve_for_agents(degrees, transport == "tcp" and not plaintext, _OUR_THREADS)
        launcher = kind(site)
        launcher.check()
    except LaunchError as error:
        raise ScenarioError(str(error)) from None
    return Deployment(launcher, transport or ("tcp" if kind.remote else "ipc"), plaintext)
