"""Compose files that both version 1.29 and version 2 read."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from peeropt.deploy import cargo
from peeropt.deploy.site import Site


def agent_services(
    site: Site, image: str, join: list[str], code: Path | str, **shared: Any
) -> dict[str, Any]:
    """One service per node. Only a node's own container sees its private file."""
    services, shared = {}, with_code(site, code, shared)
    join = [*join, *cargo.options(site.cargo, cargo.IN_CONTAINER)]
    for number, node in enumerate(site.nodes):
        name = f"agent-{number}"
        # On every interface, because a container that is reconnected may get a new address.
        command = [*join, f"--node={node}", f"--name={name}", "--bind=0.0.0.0"]
        services[name] = {"image": image, "pull_policy": "never", "command": command, **shared}
        if file := site.private_files.get(node):
            services[name]["volumes"] = [*shared["volumes"], read_only(file, str(file))]
    return services


def with_code(site: Site, folder: Path | str, service: dict[str, Any]) -> dict[str, Any]:
    """`folder` holds the user's own code, if there is any."""
    if not site.cargo:
        return service
    volumes = [*service["volumes"], read_only(folder, cargo.IN_CONTAINER)]
    return service | {"volumes": volumes, "environment": {"PYTHONPATH": cargo.IN_CONTAINER}}


def read_only(source: Path | str, target: str) -> dict[str, Any]:
    return {"type": "bind", "source": str(source), "target": target, "read_only": True}


def write(path: Path, project: Mapping[str, Any]) -> None:
    # A single $ would be taken for a variable.
    path.write_text("".join(_lines(project, "")).replace("$", "$$"), encoding="utf-8")


def _lines(table: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield f"{indent}{key}:\n"
            yield from _lines(value, indent + "  ")
        else:
            yield f"{indent}{key}: {json.dumps(value, ensure_ascii=False)}\n"
