"""What kind of container engine answers to `docker`, and how its containers reach this machine."""

import contextlib
import ipaddress
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.programs import ask, quoted
from peeropt.node.links import addresses


class Route(NamedTuple):
    listen: str
    dial: str


@dataclass(frozen=True)
class Engine:
    info: dict[str, Any]
    """What `docker info` says. Podman's own command has other keys, in lower case."""
    bridge: dict[str, Any]

    @classmethod
    def find(cls) -> "Engine":
        info = _json("info", "--format={{json .}}")
        return cls(info, _json("network", "inspect", "podman" if "host" in info else "bridge")[0])

    def check(self) -> None:
        options = self.bridge.get("Options") or {}
        if options.get("com.docker.network.bridge.enable_icc") == "false":
            raise LaunchError(
                "this engine runs with icc=false, so containers on its default bridge cannot reach "
                "each other: allow that, or use `peeropt compose`, which makes its own network"
            )

    @property
    def visible_folder(self) -> Path | None:
        """Where to put files for the engine, if it cannot see the temporary folder."""
        return Path.home() if self.info.get("DockerRootDir", "").startswith("/var/snap/") else None

    def route(self) -> Route:
        """The addresses to listen on and to dial: if possible the bridge's private gateway."""
        if self.info.get("host", {}).get("security", {}).get("rootless"):
            return Route(addresses.everywhere(), "host.containers.internal")
        if "name=rootless" in (self.info.get("SecurityOptions") or ()):
            # Its bridge is in a namespace of its own, from which our loopback is out of reach.
            if not (own := addresses.local_addresses()):
                raise LaunchError("rootless Docker reaches only a machine that is on a network")
            return Route(own[0], own[0])
        if (gateway := self._gateway()) and addresses.is_local(gateway):
            return Route(gateway, gateway)
        if "subnets" in self.bridge:  # Podman makes its bridge only for the first container
            return Route(addresses.everywhere(), "host.containers.internal")
        return Route("127.0.0.1", "host.docker.internal")  # the engine is in a virtual machine

    def _gateway(self) -> str | None:
        subnets = self.bridge.get("subnets") or (self.bridge.get("IPAM") or {}).get("Config") or []
        tables = [{key.lower(): value for key, value in each.items()} for each in subnets]
        found = [it.get("gateway") or str(ipaddress.ip_network(it["subnet"])[1]) for it in tables]
        return min(found, key=addresses.is_ipv6, default=None)


def _json(*arguments: str) -> Any:
    answer = ask(["docker", *arguments])
    if not answer.returncode:
        with contextlib.suppress(ValueError):
            return json.loads(answer.stdout)
    raise LaunchError(f"`docker {' '.join(arguments)}` failed{quoted(answer.stderr)}")
