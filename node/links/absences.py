"""Kills that both ends of a link know of, so that the link rests for exactly those rounds."""

from peeropt.node.brief import Brief

RESTART_SECONDS = 2.0
"""The extra time-out for a neighbour that is due back, as its process has yet to start."""


class Absences:
    def __init__(self, brief: Brief) -> None:
        self._me, self._peers, self._spans = brief.node, brief.peers, brief.absences
        self._own = self._spans.get(self._me, [])
        self.away: set[int] = set()
        """The peers whose links rest in the current round."""

    @classmethod
    def of(cls, brief: Brief) -> "Absences | None":
        return cls(brief) if brief.absences else None

    def is_away(self, k: int) -> bool:
        """Whether this node itself is away in round k."""
        return self._absent(self._me, k)

    def at(self, k: int) -> set[int]:
        if self.is_away(k):
            return set(self._peers)
        return {j for j in self._spans if self._absent(j, k)}

    def advance(self, k: int) -> list[tuple[str, int]]:
        """Move on to round k, and return its events as pairs ("suspect" or "return", peer)."""
        self.away = self.at(k)
        if self.is_away(k):
            return []
        last = k - 1
        while starts := [start for start, stop in self._own if start <= last < stop]:
            last = min(starts) - 1
        changed = sorted(self.at(last) ^ self.away)  # since we last took part
        return [("suspect" if j in self.away else "return", j) for j in changed]

    def _absent(self, node: int, k: int) -> bool:
        return any(start <= k < stop for start, stop in self._spans.get(node, ()))
