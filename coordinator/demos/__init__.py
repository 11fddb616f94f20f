"""The bundled demos: each runs a few variants of one scenario and explains what it measured."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.coordinator.demos import lessons
from peeropt.coordinator.demos.lessons import Runs
from peeropt.coordinator.results.terminal import verdict_line


class Demo(NamedTuple):
    about: str
    variants: Mapping[str, Mapping[str, Any]]
    """A label and the overrides for each run."""
    explain: Callable[[Runs], str]
    """Gives a paragraph about the runs, and perhaps a table under it."""
    reported: bool = False
    pace: float = 0.0
    """The seconds per round under `--live`. It is 0 for a demo that measures time."""

    def account(self, runs: Runs, overrides: Mapping[str, Any]) -> str:
        """Explain the runs. If the user has changed them, give only their verdicts."""
        steered = any(event["kind"] == "inject" for run in runs.values() for event in run.events)
        retimed = overrides.get("pace") and not self.pace
        if not (steered or retimed or overrides.keys() - {"pace"}):
            return self.explain(runs)
        verdicts = (f"{label}: {verdict_line(run)}" for label, run in runs.items())
        return "\n".join(["The demo was changed, so here are its verdicts alone.", *verdicts])


def scenario_of(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


DEMOS = {
    "stubborn": Demo(
        "One stubborn node among twelve: linear gossip against TV-ADMM.",
        {"gossip": {"algorithm": {"name": "gossip"}}, "tv-admm": {}},
        lessons.stubborn,
        pace=0.02,
    ),
    "outliers": Demo(
        "Three of twenty sensors read wildly high: ADMM under five losses.",
        {
            "square": {},
            "power": {"problem.cost": "power", "problem.p": 1.5},
            "huber": {"problem.cost": "huber", "problem.delta": 5.0},
            "fair": {"problem.cost": "fair", "problem.sigma": 3.5},
            "absolute": {"problem.cost": "absolute"},
        },
        lessons.outliers,
        pace=0.03,
    ),
    "packet-loss": Demo(
        "A directed graph loses 40% of its messages: push-sum against robust push-sum.",
        {"push-sum": {"algorithm.name": "push-sum"}, "robust-push-sum": {}},
        lessons.packet_loss,
        pace=0.05,
    ),
    "crash": Demo(
        "Node 3 of an ADMM ring gets a real SIGKILL in round 20.",
        {
            "undisturbed": {"faults": []},
            "restarted": {"faults.0.restart_after": 0.2, "deadline": 5},
            "left dead": {},
        },
        lessons.crash,
        pace=0.05,
    ),
    "partition": Demo(
        "An ADMM ring is cut in two, and heals.", {"admm": {}}, lessons.partition, pace=0.1
    ),
    "dispatch": Demo(
        "A power grid of 30 buses, at 20% loss: a generator's bus is killed.",
        {
            "undisturbed": {"faults": [{"kind": "drop", "probability": 0.2}], "rounds": 600},
            "bus 13 killed": {},
            "bus 1 killed": {"faults.0.nodes": [1], "rounds": 800},
        },
        lessons.dispatch,
        pace=0.02,
    ),
    "straggler": Demo(
        "One node's link takes 80 ms: edge ADMM with rounds and without.",
        {"sync": {}, "async": {"mode": "async"}},
        lessons.straggler,
    ),
    "slow-link": Demo(
        "Links of 100 kbit/s and 200 coordinates: floats against signs, in seconds.",
        {"floats": {"algorithm.name": "tv-subgradient"}, "signs": {}},
        lessons.slow_link,
        reported=True,
    ),
    "compare": Demo(
        "Error against bytes: four methods average 200 coordinates on a ring of eight.",
        {name: {"algorithm.name": name} for name in ("sign", "dgd", "admm", "gradient-tracking")},
        lessons.compare,
        reported=True,
        pace=0.03,
    ),
}
