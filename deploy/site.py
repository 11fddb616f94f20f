"""The scenario's [deploy], and what a launcher is told about the run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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

    def __post_init__(self) -> None:
        if not self.host or self.host.startswith("-") or " " in self.host:
            raise ValueError(f"{self.host!r} is not a host name")

    def join_options(self, nodes: list[str]) -> list[str]:
        given = {"name": self.host, "bind": self.bind, "advertise": self.advertise}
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


@dataclass(frozen=True)
class Site:
    settings: DeploySettings
    folder: Path
    """What the settings' paths are relative to."""
    nodes: list[str]
    placement: list[tuple[Machine, list[str]]]
    private_files: dict[str, Path]
    """By node."""
    cargo: list[Plugin] = field(default_factory=list)
    """The user's own code."""
