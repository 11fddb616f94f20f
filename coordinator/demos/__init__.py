"""The bundled demos: each runs a few variants of one scenario and explains what it measured."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.coordinator.result import Run

Runs = Mapping[str, Run]


class Demo(NamedTuple):
    about: str
    variants: Mapping[str, Mapping[str, Any]]
    """A label and the overrides for each run."""
    explain: Callable[[Runs], str]


def scenario_of(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def _stubborn(runs: Runs) -> str:
    gossip, robust = runs["gossip"], runs["tv-admm"]
    bound, error = robust.summary["algorithm"]["lambda"], robust.summary["error"]
    verdict = "within" if error <= bound * (1 + 1e-6) else "OUTSIDE"
    return (
        f"The honest nodes' mean is {gossip.summary['reference'][0]:.4f}. Linear gossip ended at "
        f"{gossip.estimates[1, 0]:.4f}: it trusts every neighbour, so a node that never moves "
        f"drags all the others along. TV-ADMM ended at {robust.estimates[1, 0]:.4f}, {verdict} its "
        f"bound of lambda = {bound:g} from the mean: it caps each edge's pull, whatever the lie."
    )


DEMOS = {
    "stubborn": Demo(
        "One stubborn node among twelve: linear gossip against TV-ADMM.",
        {"gossip": {"algorithm": {"name": "gossip"}}, "tv-admm": {}},
        _stubborn,
    ),
}
