"""The scenario's [deploy], and what a launcher is told about the run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from peeropt.node.links import addresses
from peeropt.node.plugins import Plugin
from peeropt.node.spec import Count, Positive, Spec


class Machine(Spec):
    """One entry of deploy.hosts."""

    host: str
    slots: Count | None = None
    nodes: list[int | str] | None = None
    bind: str | None = None
    advertise: str | None = None
    command: str | None = None
    ports: str | int | None = None

    def __post_init__(self) -> None:
        if not self.host or self.host.startswith("-") or " " in self.host:
            raise ValueError(f"{self.host!r} is not a host name")
        for address in filter(None, (self.bind, self.advertise)):
            addresses.host_alone(address, "ports chooses those of the agents")
        if self.ports is not None:
            addresses.port_range(self.ports)

    def join_options(self, nodes: list[str]) -> list[str]:
        given = {
            "name": self.host,
            "bind": self.bind,
            "advertise": self.advertise,
            "ports": self.ports,
        }
        options = [f"--{key}={value}" for key, value in given.items() if value]
        return options + [f"--node={node}" for node in nodes]


class DeploySettings(Spec):
    """Each launcher reads the keys that it needs, so one scenario can serve them all."""

    hosts: list[Any] | None = None
    listen: str | None = None
    advertise: str | None = None
    command: str | None = None
    startup_timeout: Positive | None = None
    secret_file: str | None = None
    ssh_options: list[str] = field(default_factory=list)
    srun_options: list[str] = field(default_factory=list)
    compose_command: str | None = None
    base_image: str | None = None
    wheels: str | None = None
    ports: str | int | None = None

    def __post_init__(self) -> None:
        addresses.split(self.listen or "")
        if self.advertise:
            addresses.host_alone(self.advertise, "listen chooses that of the coordinator")
        if self.ports is not None:
            addresses.port_range(self.ports)

    @property
    def listening(self) -> tuple[str, int | None]:
        """The coordinator's host and port, as far as they are given."""
        return addresses.split(self.listen or "")


@dataclass(frozen=True)
class Site:
    settings: DeploySettings
    folder: Path
    """The folder to which the settings' paths are relative."""
    nodes: list[str]
    placement: list[tuple[Machine, list[str]]]
    private_files: dict[str, Path]
    """The data file of each node that has a private one."""
    plugins: list[Plugin] = field(default_factory=list)
    """The user's own code."""
    extras: list[str] = field(default_factory=list)
    """The optional dependencies (extras) of peeropt that the agents need."""
    classes: bytes = field(default=b"", repr=False)
    """The user's classes that have no file, pickled for a supervisor on this machine."""
