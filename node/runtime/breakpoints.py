"""The rounds before which an agent stops: for its own kill or pause, or to wait for new faults."""

from peeropt.node.brief import Brief
from peeropt.node.faults.kinds import Kill, Pause


class Breakpoints:
    def __init__(self, brief: Brief, fired: list[int]) -> None:
        """Take the brief's kills and pauses, except those that have `fired` before a restart."""
        self._fired = set(fired)
        self.held_at: int | None = None
        """The round that it has promised not to begin until it is released."""
        self._signals: dict[int, Kill | Pause] = {}
        self.amend(brief)

    def amend(self, brief: Brief) -> None:
        """Take over new faults. One that was split has a new number, and must not fire again."""
        had = {(type(it), it.start) for n, it in self._signals.items() if n in self._fired}
        faults = brief.faults.items()
        self._fired |= {n for n, it in faults if (type(it), it.start) in had} - self._signals.keys()
        self._signals = {number: it for number, it in faults if isinstance(it, Kill | Pause)}
        self.rounds = {fault.start for fault in self._signals.values()}

    def next_signal(self, k: int) -> tuple[int, Kill | Pause] | None:
        for number, fault in self._signals.items():
            if fault.start == k and number not in self._fired:
                self._fired.add(number)
                return number, fault
        return None
