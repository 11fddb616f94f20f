"""An agent's state on its own machine's disk, from which a restart replays the same bits."""

import contextlib
import dataclasses
import zlib
from pathlib import Path
from typing import Any

import msgpack

from peeropt.node import packing
from peeropt.node.agent import Agent


def capture(agent: Agent) -> list[Any]:
    state = agent.state
    if dataclasses.is_dataclass(state):
        state = {field.name: getattr(state, field.name) for field in dataclasses.fields(state)}
    global_rng = agent.global_rng and agent.global_rng.snapshot()
    channel = agent.channel
    return [state, channel.memory, channel.rejected, channel.repeats, _memories(agent), global_rng]


def restore(agent: Agent, captured: list[Any]) -> None:
    """Restore what `capture` stored. The fresh agent's state gives the values their class."""
    channel = agent.channel
    state, channel.memory, channel.rejected, channel.repeats, memories, global_rng = captured
    if agent.global_rng:
        agent.global_rng.restore(global_rng)
    for number, memory in _memories(agent).items():
        if number in memories:  # or else the fault was injected since
            memory.clear()
            memory.update(memories[number])
    kind = type(agent.state)
    if dataclasses.is_dataclass(kind):
        state = kind(**state)
    elif hasattr(kind, "_fields"):
        state = kind(*state)
    agent.resume(state)


def _memories(agent: Agent) -> dict[int, dict[str, Any]]:
    costs = {-1: agent.brief.cost, **agent.brief.corrupt}
    return {number: cost.memory for number, cost in costs.items()}


def save(path: Path, content: Any) -> None:
    """Write the checkpoint atomically, as the process may die at any moment."""
    draft = path.with_suffix(".draft")
    data = packing.pack(content)
    with draft.open("wb") as file:
        file.writelines((_checksum(data), data))
    draft.replace(path)


def load(path: Path) -> Any:
    """Read the checkpoint. None if there is none, or a power cut has left only a part of it."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return packing.unpack(content[4:]) if content[:4] == _checksum(content[4:]) else None


def round_in(path: Path) -> int:
    """Read only the checkpoint's round, as the rest may hold classes that only the agent has."""
    with contextlib.suppress(OSError, ValueError, msgpack.OutOfData), path.open("rb") as file:
        file.seek(4)
        reader = msgpack.Unpacker(file)
        reader.read_array_header()
        if isinstance(done := reader.unpack(), int):
            return done
    return 0


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
