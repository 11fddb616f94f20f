"""Who talks to whom in each round. Both ends of a link compute the same answer."""

from collections.abc import Sequence, Set
from typing import NamedTuple, Protocol

from peeropt.node import seeded_rng
from peeropt.node.brief import Brief, IncidentEdge
from peeropt.node.faults.kinds import Drop, LinkOutage
from peeropt.node.round import Round


class Traffic(NamedTuple):
    """The messages that really travel in a round."""

    to: Sequence[int]
    of: Sequence[int]


class ScheduleLike(Protocol):
    def at(self, k: int, down: Set[int]) -> tuple[Round, Traffic]: ...


class Schedule:
    def __init__(self, brief: Brief, interactive: bool) -> None:
        """Plan a brief's rounds. On an `interactive` channel, a loss either way silences both."""
        self._brief, self._interactive = brief, interactive
        self._neighbours = brief.neighbours
        first = brief.phases[0]
        edges = [*first.sources.values(), *first.targets.values()]
        self._changes = bool(
            len(brief.phases) > 1
            or brief.one_edge_of
            or any(edge.probability < 1 for edge in edges)
            or brief.cost.at(0) is not brief.cost
        )
        self.amend(brief)
        self._usual = self._compute(0, frozenset())

    def amend(self, brief: Brief) -> None:
        self._drops = brief.faults_of(Drop)
        self._cuts = [it for it in brief.faults.values() if isinstance(it, LinkOutage)]
        self._changes |= bool(self._drops or self._cuts)

    @property
    def fixed(self) -> bool:
        """Whether all rounds are alike, while no neighbour is down."""
        return not self._changes

    def at(self, k: int, down: Set[int]) -> tuple[Round, Traffic]:
        if down or self._changes:
            return self._compute(k, down)
        self._usual[0].k = k
        return self._usual

    def _compute(self, k: int, down: Set[int]) -> tuple[Round, Traffic]:
        brief, me = self._brief, self._brief.node
        phase = brief.phases[k % len(brief.phases)]
        cuts = [cut for cut in self._cuts if cut.active(k)]
        away = {j for j in self._neighbours if j in down or any(cut.covers(me, j) for cut in cuts)}
        targets = [j for j in self._awake(phase.targets, k) if j not in away]
        sources = self._awake(phase.sources, k)
        edges = phase.sources | phase.targets
        now = Round(
            k=k,
            node=me,
            seed=brief.seed,
            cost=brief.cost.at(k),
            neighbours=[j for j in self._neighbours if j not in away],
            targets=targets,
            sources=sources,
            weight={j: edge.weight for j, edge in edges.items()},
            mixing={j: phase.sources.get(j, edge).mixing for j, edge in edges.items()},
            shares={j: phase.targets[j].mixing for j in targets} if brief.has_shares else None,
        )
        to = [j for j in targets if not self._lost(me, j, k)]
        if brief.period is not None:  # without common rounds only the sender can know
            return now, Traffic(to, now.neighbours)
        return now, Traffic(to, [j for j in sources if j not in away and not self._lost(j, me, k)])

    def _awake(self, edges: dict[int, IncidentEdge], k: int) -> list[int]:
        seed, counts = self._brief.seed, self._brief.one_edge_of
        if counts:
            chosen = int(seeded_rng.uniform(seed, "one edge", k) * counts[k % len(counts)])
            return [j for j, edge in edges.items() if edge.number == chosen]
        return [
            j
            for j, edge in edges.items()
            if edge.probability >= 1
            or seeded_rng.uniform(seed, "awake", edge.number, k) < edge.probability
        ]

    def _lost(self, sender: int, receiver: int, k: int) -> bool:
        there, back = (sender, receiver), (receiver, sender)
        ways = [there, back] if self._interactive else [there]
        return any(
            drop.loses(self._brief.seed, number, *way, k)
            for number, drop in self._drops.items()
            if drop.active(k) and drop.covers(sender, receiver)
            for way in ways
        )
