"""How users' code reaches a supervisor: with its command, never over a run's sockets."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from peeropt.deploy.errors import LaunchError
from peeropt.node import plugins
from peeropt.node.plugins import Plugin, PluginError

IN_CONTAINER = "/plugins"


def as_input(code: Sequence[Plugin], classes: bytes) -> bytes:
    """What `--plugin -` reads: a line of plugins, then any classes, whose length ends the line."""
    listed = [*code, len(classes)] if classes else code
    return json.dumps(listed).encode() + b"\n" + classes if listed else b""


def options(code: Sequence[Plugin], folder: str = "") -> list[str]:
    """The `--plugin` options for a machine that has the files in that folder."""
    return [
        f"--plugin={Path(folder, it.name) if it.source is not None else it.name}" for it in code
    ]


def copy_to(folder: Path, code: Sequence[Plugin]) -> None:
    """Copy the user's code into a new folder that containers can mount."""
    if not code:
        return
    folder.mkdir()
    for plugin in code:
        if plugin.source is not None:
            (folder / plugin.name).write_text(plugin.source, "utf-8")
        elif place := plugins.location(plugins.load(plugin).module):
            if place.is_dir():
                shutil.copytree(place, folder / place.name, dirs_exist_ok=True)
            else:
                shutil.copyfile(place, folder / place.name)
    let_all_read(folder)


def let_all_read(folder: Path) -> None:
    """Make the folder readable for the containers' user, whom our umask may keep out."""
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


def load(arguments: Sequence[str]) -> dict[str, str]:
    """Load what `--plugin` names, and return the digests by name."""
    try:
        return digests([plugin for argument in arguments for plugin in _named_by(argument)])
    except PluginError as error:
        raise LaunchError(str(error)) from None


def digests(code: Sequence[Plugin]) -> dict[str, str]:
    return {plugin.name: plugins.load(plugin).digest for plugin in code}


def mismatch(host: str, theirs: dict[str, str], ours: dict[str, str]) -> str | None:
    for name, digest in ours.items():
        if name not in theirs:
            return f"{host} has not loaded {name}: add --plugin {name} to its join command"
        if theirs[name] != digest:
            return f"{name} on {host} differs from the coordinator's: put the same version there"
    return None


def _named_by(argument: str) -> list[Plugin]:
    if argument.endswith(".py"):
        return [plugins.from_file(Path(argument))]
    if argument != "-":
        return [Plugin(argument)]
    # Unbuffered: the join secret follows, and must not be in memory when agents are forked.
    with open(os.dup(0), "rb", buffering=0) as raw:
        listed, classes = json.loads(raw.readline() or "[]"), bytearray()
        length = listed.pop() if listed and isinstance(listed[-1], int) else 0
        while more := raw.read(length - len(classes)):
            classes += more
    if classes:
        from peeropt.deploy.notebook_classes import restore

        try:
            restore(bytes(classes))
        except Exception as error:
            raise LaunchError(
                f"your class cannot be rebuilt in another process ({error!r}): put it in a file, "
                'and name it as "FILE.py:Name"'
            ) from None
    return [Plugin(*fields) for fields in listed]
