"""Works out the state of each node and link in each frame, from the faults and the events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from peeropt.coordinator.scenario.faults import parse_fault
from peeropt.coordinator.viewer.run_reader import Event, RunData
from peeropt.node.faults import kinds

NODE_STATES = ("", "suspected", "paused", "outlier", "stubborn", "lying", "dead")
"""Where several states apply, the page shows the last. The same holds for links."""
LINK_STATES = ("slow", "lossy", "cut", "given up")
_DISHONEST = {kinds.Outlier: "outlier", kinds.Stubborn: "stubborn", kinds.Byzantine: "lying"}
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
        self._suspicions: dict[tuple[int, int], np.ndarray] = {}
        for event in data.events:
            self._apply(event, flags)
        flags["dead"] |= flags["lost"]
        for fault in self._faults:
            if isinstance(fault, kinds.DishonestFault):
                flags[_DISHONEST[type(fault)]][:, fault.nodes] |= self._active(fault)[:, None]
            elif isinstance(fault, kinds.Kill) and fault.stop is not None:
                flags["dead"][:, fault.nodes] |= self._active(fault)[:, None]
        if data.alive:
            flags["dead"][-1:] = np.logical_not(data.alive)
        for (node, peer), frames in self._suspicions.items():
            frames &= ~flags["dead"][:, node]
            flags["suspected"][:, peer] |= frames
        self.nodes = np.zeros(shape, np.int8)
        """Each node's state in each frame, as an index into `NODE_STATES`."""
        for place, state in enumerate(NODE_STATES):
            self.nodes[flags[state]] = place
        self.dead = flags["dead"]
        self.judged = self.nodes < NODE_STATES.index("outlier")
        """Whether each node is honest and alive in each frame."""

    def links(self, frame: int, edges: Sequence[tuple[int, int]]) -> dict[str, list[int]]:
        """The indices of the edges that are in each of the `LINK_STATES` in that frame."""
        states: dict[int, str] = {}
        for fault in self._faults:
            if isinstance(fault, kinds.LinkFault | kinds.Partition) and self._active(fault)[frame]:
                state = _effect(fault)
                for place in (n for n, edge in enumerate(edges) if fault.covers(*edge)):
                    states[place] = max(state, states.get(place, state), key=LINK_STATES.index)
        if suspected := {frozenset(way) for way, it in self._suspicions.items() if it[frame]}:
            states |= {n: "given up" for n, it in enumerate(edges) if frozenset(it) in suspected}
        return {word: [n for n in states if states[n] == word] for word in LINK_STATES}

    def round_of(self, event: Event) -> int:
        """The round at which to list an event. A process that returns gets the others' round."""
        k, rounds = event["round"], self._frames.rounds
        if event["kind"] in _RETURNS and len(rounds):
            k = max(k, rounds[max(self._frame_of(event, False) - 1, 0)])
        return int(k)

    def _active(self, fault: kinds.Fault) -> np.ndarray:
        """Whether the fault is active in each frame, which shows the state after a round."""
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
            ends = self._known([event["node"], event["peer"]])
            if len(ends) == 2:
                never = np.zeros(len(self._frames.rounds), bool)
                frames = self._suspicions.setdefault((ends[0], ends[1]), never)
                frames[self._frame_of(event, True) :] = kind == "suspect"

    def _known(self, names: Iterable[str]) -> list[int]:
        """The numbers of these nodes. A process that only serves them, as the sensor, has none."""
        return [self._numbers[name] for name in names if name in self._numbers]

    def _frame_of(self, event: Event, by_round: bool) -> int:
        """The first frame that shows the event.

        A process returns in the round in which it left, so for a return only the clock can tell.
        """
        passed = self._frames.rounds >= event["round"]
        if not by_round and event.get("seconds") is not None:
            passed &= ~(self._seconds < event["seconds"])
        return int(passed.argmax()) if passed.any() else len(passed)


def _effect(fault: kinds.Fault) -> str:
    if isinstance(fault, kinds.Drop):
        return "lossy"
    return "cut" if isinstance(fault, kinds.LinkOutage) else "slow"
