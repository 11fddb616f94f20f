"""Compose files that both version 1.29 and version 2 read."""

import json
import os
import shutil
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from peeropt.deploy import user_code
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.site import Site


def agent_services(
    site: Site,
    image: str,
    join: list[str],
    code: Path | str,
    files: Mapping[str, Path | str],
    **shared: Any,
) -> dict[str, Any]:
    """One service per node. Only a node's own container sees its private file, from `files`."""
    services, shared = {}, with_code(site, code, shared)
    join = [*join, *user_code.options(site.plugins, user_code.IN_CONTAINER)]
    for number, node in enumerate(site.nodes):
        name = f"agent-{number}"
        # On every interface, because a container that is reconnected may get a new address.
        command = [*join, f"--node={node}", f"--name={name}", "--bind=0.0.0.0"]
        services[name] = {"image": image, "pull_policy": "never", "command": command, **shared}
        if file := site.private_files.get(node):
            mount = read_only(files[node], os.path.normpath(file))
            # With our home and the scenario's folder, the file's name means what it means here.
            services[name] |= {
                "volumes": [*shared["volumes"], mount],
                "environment": shared.get("environment", {}) | {"HOME": str(Path.home())},
                "working_dir": os.path.abspath(site.folder),
            }
    return services


def readable(site: Site, folder: Path) -> dict[str, Path]:
    """The private files, for the containers' user, who is not their owner.

    One that others may not read is copied into the folder, which keeps this machine's users out.
    """
    files = dict(site.private_files)
    for number, (node, file) in enumerate(site.private_files.items()):
        if file.is_file() and not file.stat().st_mode & stat.S_IROTH:
            folder.mkdir(0o700, exist_ok=True)
            files[node] = folder / f"{number}-{file.name}"
            try:
                shutil.copyfile(file, files[node])
            except OSError as error:
                raise LaunchError(f"cannot pass {file} to node {node}: {error.strerror}") from None
            files[node].chmod(0o444)
    return files


def with_code(site: Site, folder: Path | str, service: dict[str, Any]) -> dict[str, Any]:
    """Return the service with the user's code in `folder` mounted, if there is any."""
    if not site.plugins:
        return service
    volumes = [*service["volumes"], read_only(folder, user_code.IN_CONTAINER)]
    return service | {"volumes": volumes, "environment": {"PYTHONPATH": user_code.IN_CONTAINER}}


def read_only(source: Path | str, target: str) -> dict[str, Any] | str:
    """A read-only mount. Compose 1 only takes SELinux's `z` in the short form, so prefer that."""
    if ":" not in f"{source}{target}":  # the short form has no room for a colon
        return f"{source}:{target}:ro,z"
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
