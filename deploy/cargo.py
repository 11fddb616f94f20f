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


def as_input(cargo: Sequence[Plugin], frozen: bytes) -> bytes:
    """What `--plugin -` reads: a line of plugins, with the length of what is frozen, if any."""
    listed = [*cargo, len(frozen)] if frozen else cargo
    return json.dumps(listed).encode() + b"\n" + frozen if listed else b""


def options(cargo: Sequence[Plugin], folder: str = "") -> list[str]:
    """For a machine that has the files in that folder."""
    return [
        f"--plugin={Path(folder, it.name) if it.source is not None else it.name}" for it in cargo
    ]


def copy_to(folder: Path, cargo: Sequence[Plugin]) -> None:
    """For containers to mount."""
    if not cargo:
        return
    folder.mkdir()
    for plugin in cargo:
        if plugin.source is not None:
            (folder / plugin.name).write_text(plugin.source, "utf-8")
        elif place := plugins.location(plugins.load(plugin).module):
            if place.is_dir():
                shutil.copytree(place, folder / place.name, dirs_exist_ok=True)
            else:
                shutil.copyfile(place, folder / place.name)
    let_all_read(folder)


def let_all_read(folder: Path) -> None:
    """For containers to mount: their user is not ours, and our umask may keep it out."""
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


def unload(arguments: Sequence[str]) -> dict[str, str]:
    """Load what `--plugin` names. Gives the digests, by name."""
    try:
        cargo = [plugin for argument in arguments for plugin in _named_by(argument)]
        return digests(cargo)
    except PluginError as error:
        raise LaunchError(str(error)) from None


def digests(cargo: Sequence[Plugin]) -> dict[str, str]:
    return {plugin.name: plugins.load(plugin).digest for plugin in cargo}


def mismatch(host: str, theirs: dict[str, str], ours: dict[str, str]) -> str | None:
    for name, digest in ours.items():
        if name not in theirs:
            return f"{host} has not loaded {name}: add --plugin {name} to its join command"
        if theirs[name] != digest:
            return f"{name} on {host} differs from the coordinator's: put the same version there"
    return None


def _named_by(argument: str) -> list[Plugin]:
    if argument != "-":
        is_file = argument.endswith(".py")
        return [plugins.from_file(Path(argument)) if is_file else Plugin(argument)]
    # Unbuffered: the join secret follows, and must not be in memory when agents are forked.
    with open(os.dup(0), "rb", buffering=0) as raw:
        listed, frozen = json.loads(raw.readline() or "[]"), bytearray()
        length = listed.pop() if listed and isinstance(listed[-1], int) else 0
        while more := raw.read(length - len(frozen)):
            frozen += more
    if frozen:
        _thaw(bytes(frozen))
    return [Plugin(*fields) for fields in listed]


def _thaw(frozen: bytes) -> None:
    from peeropt.deploy.frozen import thaw

    try:
        thaw(frozen)
    except Exception as error:
        raise PluginError(
            f"your class cannot be rebuilt in another process ({error!r}): put it in a file, and "
            'name it as "FILE.py:Name"'
        ) from None
