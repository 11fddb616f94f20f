"""The bundled demos: each runs a few variants of one scenario and explains what it measured."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.coordinator.report import curves
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.results.terminal import verdict_line
from peeropt.coordinator.wording import figure, size, table

Runs = Mapping[str, Run]
_NO_CLOCK = "The simulator has no clock, so it cannot show this: use --launcher local."


class Demo(NamedTuple):
    about: str
    variants: Mapping[str, Mapping[str, Any]]
    """A label and the overrides for each run."""
    explain: Callable[[Runs], str]
    """A paragraph, and perhaps a table under it."""
    reported: bool = False
    pace: float = 0.0
    """For `--live`; 0 for a demo that is about seconds."""

    def account(self, runs: Runs, overrides: Mapping[str, Any]) -> str:
        """The explanation only holds for the runs that it was written for."""
        steered = any(event["kind"] == "inject" for run in runs.values() for event in run.events)
        retimed = overrides.get("pace") and not self.pace
        if not (steered or retimed or overrides.keys() - {"pace"}):
            return self.explain(runs)
        verdicts = (f"{label}: {verdict_line(run)}" for label, run in runs.items())
        return "\n".join(["The demo was changed, so here are its verdicts alone.", *verdicts])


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


def _outliers(runs: Runs) -> str:
    pulls = ", ".join(f"{name} {run.summary['error']:.2f}" for name, run in runs.items())
    return (
        "Each run minimised its loss over all twenty readings. The error is how "
        f"far the three outliers moved it from that of the clean readings: {pulls}. The slower a "
        "loss grows, the less a wild reading counts."
    )


def _packet_loss(runs: Runs) -> str:
    plain, robust = (run.summary["error"] for run in runs.values())
    return (
        f"Push-sum ended {plain:.3g} from the mean: each lost message takes a share of the sum "
        f"with it, so the nodes agree on a wrong value. Robust push-sum ended {robust:.1g} from "
        "it: it sends running totals, so any message that arrives makes up for the lost ones."
    )


def _crash(runs: Runs) -> str:
    calm, restarted, dead = runs.values()
    same = (
        "the same bits as" if (calm.estimates == restarted.estimates).all() else "OTHER BITS than"
    )
    suspicions = sum(event["kind"] == "suspect" for event in dead.events)
    return (
        "Restarted within the deadline, node 3 resumed from its checkpoint, its neighbours resent "
        f"what it had missed, and the run ended with {same} the undisturbed one. Left dead, it was "
        f"given up by {suspicions} neighbours, and the survivors moved from the mean of all eight, "
        f"{calm.estimates[0, 0]:.4f}, to their own, {dead.estimates[0, 0]:.4f}."
    )


def _partition(runs: Runs) -> str:
    (run,) = runs.values()
    stop = run.scenario["faults"][0]["stop"]
    apart = run.trace["x"][run.trace["round"] == stop, 0]
    return (
        f"While cut off from each other, each half settled on its own mean: {apart[0]:.4f} and "
        f"{apart[-1]:.4f}. From round {stop} the links were back, and all eight ended at "
        f"{run.estimates[0, 0]:.4f}; the mean of all is {run.summary['reference'][0]:.4f}."
    )


def _dispatch(runs: Runs) -> str:
    whole, reduced, short = (run.summary for run in runs.values())
    outputs = [
        [
            label,
            *(
                f"{sum(it['output']) * it['alive']:.2f}"
                for it in run.summary["nodes"].values()
                if it["output"]
            ),
        ]
        for label, run in list(runs.items())[:2]
    ]
    buses = [f"bus {name}" for name, node in whole["nodes"].items() if node["output"]]
    before, after = (it["nodes"]["2"]["estimate"][0] for it in (whole, reduced))
    return (
        f"Each bus knows only its own load and generators. They agreed on a price of {before:.4f} "
        f"$/MWh, at which the grid costs {whole['objective']:.2f} $/h. When bus 13 died the price "
        f"rose to {after:.4f}, and the others picked up its share, for {reduced['objective']:.2f} "
        f"$/h. Without bus 1 the rest are {short['violation']:.1f} MW short, and the run is "
        f"{short['verdict']}. Line limits are not enforced.\n\n" + table([["MW", *buses], *outputs])
    )


def _straggler(runs: Runs) -> str:
    waiting, free = _seconds(runs)
    if not (waiting and free):
        return _NO_CLOCK
    return (
        f"In rounds, every node ends up waiting for node 0's slow link, and agreeing took "
        f"{waiting:.2f} s. Without rounds it took {free:.2f} s, {waiting / free:.1f} times as "
        "fast: the others go on with the newest messages that they have, at the price of sending "
        "many more."
    )


def _slow_link(runs: Runs) -> str:
    (floats, signs), (slow, fast) = runs.values(), _seconds(runs)
    if not (slow and fast):
        return _NO_CLOCK
    same = "the very same" if (floats.estimates == signs.estimates).all() else "DIFFERENT"
    many, few = (run.summary["bytes_per_round"]["wire"] for run in (floats, signs))
    return (
        f"The two runs made {same} steps, as the update only needs the sign of each difference. "
        f"Sending floats took {slow:.2f} s. Finding the signs by comparison took {fast:.2f} s, "
        f"{slow / fast:.1f} times as fast, with {size(few)} a round in place of {size(many)}."
    )


def _seconds(runs: Runs) -> list[float]:
    return [it.summary["rounds"] * (it.summary["seconds_per_round"] or 0) for it in runs.values()]


def _compare(runs: Runs) -> str:
    sampled = {label: curves.sample(run) for label, run in runs.items()}
    budgets = (3e4, 1e5, 3e5, 1e6, 3e6, 1e7)
    errors = {
        label: [it.error[it.sent <= most][-1] for most in budgets if most <= it.sent[-1]]
        for label, it in sampled.items()
    }
    rows = [[label, *map(figure, (each + [None] * 6)[:6])] for label, each in errors.items()]
    leaders = [min(errors, key=lambda label: errors[label][column]) for column in (0, -1)]
    return (
        f"The error that each method has reached once the network has sent so many bytes. At first "
        f"{leaders[0]} leads, and in the end {leaders[1]}: a sign costs a fraction of a float, but "
        "only the exact methods gain digits at a steady rate.\n\n"
        + table([["bytes sent", *map(size, budgets)], *rows])
    )


DEMOS = {
    "stubborn": Demo(
        "One stubborn node among twelve: linear gossip against TV-ADMM.",
        {"gossip": {"algorithm": {"name": "gossip"}}, "tv-admm": {}},
        _stubborn,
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
        _outliers,
        pace=0.03,
    ),
    "packet-loss": Demo(
        "A directed graph loses 40% of its messages: push-sum against robust push-sum.",
        {"push-sum": {"algorithm.name": "push-sum"}, "robust-push-sum": {}},
        _packet_loss,
        pace=0.05,
    ),
    "crash": Demo(
        "Node 3 of an ADMM ring gets a real SIGKILL in round 20.",
        {
            "undisturbed": {"faults": []},
            "restarted": {"faults.0.restart_after": 0.2, "deadline": 5},
            "left dead": {},
        },
        _crash,
        pace=0.05,
    ),
    "partition": Demo("An ADMM ring is cut in two, and heals.", {"admm": {}}, _partition, pace=0.1),
    "dispatch": Demo(
        "A power grid of 30 buses, at 20% loss: a generator's bus is killed.",
        {
            "undisturbed": {"faults": [{"kind": "drop", "probability": 0.2}], "rounds": 600},
            "bus 13 killed": {},
            "bus 1 killed": {"faults.0.nodes": [1], "rounds": 800},
        },
        _dispatch,
        pace=0.02,
    ),
    "straggler": Demo(
        "One node's link takes 80 ms: edge ADMM with rounds and without.",
        {"sync": {}, "async": {"mode": "async"}},
        _straggler,
    ),
    "slow-link": Demo(
        "Links of 100 kbit/s and 200 coordinates: floats against signs, in seconds.",
        {"floats": {"algorithm.name": "tv-subgradient"}, "signs": {}},
        _slow_link,
        reported=True,
    ),
    "compare": Demo(
        "Error against bytes: four methods average 200 coordinates on a ring of eight.",
        {name: {"algorithm.name": name} for name in ("sign", "dgd", "admm", "gradient-tracking")},
        _compare,
        reported=True,
        pace=0.03,
    ),
}
