"""What is wrong with each node and link in each frame, by the scenario's faults and the events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from peeropt.coordinator.scenario.faults import parse_fault
from peeropt.coordinator.viewer.run_reader import Event, RunData
from peeropt.node.faults.kinds import (
    Byzantine,
    Drop,
    Fault,
    Kill,
    LinkFault,
    LinkOutage,
    Outlier,
    Partition,
    Stubborn,
)

NODE_STATES = ("", "suspected", "paused", "outlier", "stubborn", "lying", "dead")
"""Of several, the last counts. So it does for links."""
LINK_STATES = ("slow", "lossy", "cut", "given up")
_DISHONEST_STATES = {Outlier: "outlier", Stubborn: "stubborn", Byzantine: "lying"}
_STATE_CHANGES = {
    "kill": ("dead", True),
    "restart": ("dead", False),
    "pause": ("paused", True),
    "resume": ("paused", False),
    "host-lost": ("lost", True),
    "host-return": ("lost", False),
}
_RETURNS = ("restart", "afresh", "resume", "return", "host-return")


class FaultStates:
    def __init__(self, data: RunData) -> None:
        self._frames, self._seconds = data.frames, data.frames.seconds
        self._numbers = {name: i for i, name in enumerate(data.scenario["topology"]["nodes"])}
        self._faults = [parse_fault(it, "fault", self._numbers) for it in data.scenario["faults"]]
        shape = data.frames.fresh.shape
        flags = defaultdict[str, np.ndarray](lambda: np.zeros(shape, bool))
        self._suspicions = defaultdict[tuple[int, int], np.ndarray](
            lambda: np.zeros(shape[0], bool)
        )
        for event in data.events:
            self._apply(event, flags)
        flags["dead"] |= flags["lost"]
        for fault in self._faults:
            if isinstance(fault, Outlier | Stubborn | Byzantine):
                flags[_DISHONEST_STATES[type(fault)]][:, fault.nodes] |= self._active(fault)[
                    :, None
                ]
            elif isinstance(fault, Kill) and fault.stop is not None:
                flags["dead"][:, fault.nodes] |= self._active(fault)[:, None]
        if data.alive:
            flags["dead"][-1:] = np.logical_not(data.alive)
        for (node, peer), frames in self._suspicions.items():
            frames &= ~flags["dead"][:, node]
            flags["suspected"][:, peer] |= frames
        self.nodes = np.zeros(shape, np.int8)
        """By frame and node, as places in `NODE_STATES`."""
        for place, state in enumerate(NODE_STATES):
            self.nodes[flags[state]] = place
        self.dead = flags["dead"]
        self.judged = self.nodes < NODE_STATES.index("outlier")
        """The honest and living."""

    def links(self, frame: int, edges: Sequence[tuple[int, int]]) -> dict[str, list[int]]:
        """Each mark's places among the edges."""
        states: dict[int, int] = {}
        for fault in self._faults:
            if isinstance(fault, LinkFault | Partition) and self._active(fault)[frame]:
                state = LINK_STATES.index(_effect(fault))
                for place in (n for n, edge in enumerate(edges) if fault.covers(*edge)):
                    states[place] = max(state, states.get(place, 0))
        suspected = {frozenset(way) for way, frames in self._suspicions.items() if frames[frame]}
        for place, edge in enumerate(edges) if suspected else ():
            if frozenset(edge) in suspected:
                states[place] = LINK_STATES.index("given up")
        return {
            word: [place for place in states if states[place] == state]
            for state, word in enumerate(LINK_STATES)
        }

    def round_of(self, event: Event) -> int:
        """That of the rest of the network, for a process that is back."""
        k, rounds = event["round"], self._frames.rounds
        if event["kind"] in _RETURNS and len(rounds):
            k = max(k, rounds[max(self._frame_of(event, False) - 1, 0)])
        return int(k)

    def _active(self, fault: Fault) -> np.ndarray:
        """A frame shows what the round before it has left."""
        last = np.maximum(self._frames.rounds - 1, 0)
        return (fault.start <= last) & (last < (fault.stop or np.inf))

    def _apply(self, event: Event, flags: dict[str, np.ndarray]) -> None:
        kind = event["kind"]
        if kind in _STATE_CHANGES:
            state, begins = _STATE_CHANGES[kind]
            nodes = self._known(event.get("nodes") or [event["node"]])
            flags[state][self._frame_of(event, begins) :, nodes] = begins
            if kind == "kill":
                flags["paused"][self._frame_of(event, begins) :, nodes] = False
        elif kind in ("suspect", "return"):
            begins, ends = kind == "suspect", self._known([event["node"], event["peer"]])
            if len(ends) == 2:
                self._suspicions[ends[0], ends[1]][self._frame_of(event, True) :] = begins

    def _known(self, names: Iterable[str]) -> list[int]:
        """Without a process that only serves the nodes."""
        return [self._numbers[name] for name in names if name in self._numbers]

    def _frame_of(self, event: Event, by_round: bool) -> int:
        """A process is back in the round in which it left, so only the clock tells when."""
        passed = self._frames.rounds >= event["round"]
        if not by_round and event.get("seconds") is not None:
            passed &= ~(self._seconds < event["seconds"])
        return int(passed.argmax()) if passed.any() else len(passed)


def _effect(fault: LinkFault | Partition) -> str:
    if isinstance(fault, Drop):
        return "lossy"
    return "cut" if isinstance(fault, LinkOutage) else "slow"
