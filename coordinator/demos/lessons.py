"""What each demo has to say about its runs, from the figures that they measured."""

from collections.abc import Mapping

from peeropt.coordinator.report import curves
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.wording import short_number, size, table

Runs = Mapping[str, Run]
_NO_CLOCK = "The simulator has no clock, so it cannot show this: use --launcher local."
_BOUND_SLACK = 1e-6  # relative: TV-ADMM converges to its bound, and may end just beyond it


def stubborn(runs: Runs) -> str:
    gossip, robust = runs["gossip"], runs["tv-admm"]
    bound, error = robust.summary["algorithm"]["lambda"], robust.summary["error"]
    verdict = "within" if error <= bound * (1 + _BOUND_SLACK) else "OUTSIDE"
    return (
        f"The honest nodes' mean is {gossip.summary['reference'][0]:.4f}. Linear gossip ended at "
        f"{gossip.estimates[1, 0]:.4f}: it trusts every neighbour, so a node that never moves "
        f"drags all the others along. TV-ADMM ended at {robust.estimates[1, 0]:.4f}, {verdict} its "
        f"bound of lambda = {bound:g} from the mean: it caps each edge's pull, whatever the lie."
    )


def outliers(runs: Runs) -> str:
    pulls = ", ".join(f"{name} {run.summary['error']:.2f}" for name, run in runs.items())
    return (
        "Each run minimised its loss over all twenty readings. The error is how "
        f"far the three outliers moved it from that of the clean readings: {pulls}. The slower a "
        "loss grows, the less a wild reading counts."
    )


def packet_loss(runs: Runs) -> str:
    plain, robust = (run.summary["error"] for run in runs.values())
    return (
        f"Push-sum ended {plain:.3g} from the mean: each lost message takes a share of the sum "
        f"with it, so the nodes agree on a wrong value. Robust push-sum ended {robust:.1g} from "
        "it: it sends running totals, so any message that arrives makes up for the lost ones."
    )


def crash(runs: Runs) -> str:
    calm, restarted, dead = runs.values()
    identical = (calm.estimates == restarted.estimates).all()
    same = "the same bits as" if identical else "OTHER BITS than"
    suspicions = sum(event["kind"] == "suspect" for event in dead.events)
    return (
        "Restarted within the deadline, node 3 resumed from its checkpoint, its neighbours resent "
        f"what it had missed, and the run ended with {same} the undisturbed one. Left dead, it was "
        f"given up by {suspicions} neighbours, and the survivors moved from the mean of all eight, "
        f"{calm.estimates[0, 0]:.4f}, to their own, {dead.estimates[0, 0]:.4f}."
    )


def partition(runs: Runs) -> str:
    (run,) = runs.values()
    stop = run.scenario["faults"][0]["stop"]
    apart = run.trace["x"][run.trace["round"] == stop, 0]
    return (
        f"While cut off from each other, each half settled on its own mean: {apart[0]:.4f} and "
        f"{apart[-1]:.4f}. From round {stop} the links were back, and all eight ended at "
        f"{run.estimates[0, 0]:.4f}; the mean of all is {run.summary['reference'][0]:.4f}."
    )


def dispatch(runs: Runs) -> str:
    whole, reduced, short = (run.summary for run in runs.values())
    outputs = [[label, *_generation(run)] for label, run in list(runs.items())[:2]]
    buses = [f"bus {name}" for name, node in whole["nodes"].items() if node["output"]]
    before, after = (it["nodes"]["2"]["estimate"][0] for it in (whole, reduced))
    return (
        f"Each bus knows only its own load and generators. They agreed on a price of {before:.4f} "
        f"$/MWh, at which the grid costs {whole['objective']:.2f} $/h. When bus 13 died the price "
        f"rose to {after:.4f}, and the others picked up its share, for {reduced['objective']:.2f} "
        f"$/h. Without bus 1 the rest are {short['violation']:.1f} MW short, and the run is "
        f"{short['verdict']}. Line limits are not enforced.\n\n" + table([["MW", *buses], *outputs])
    )


def _generation(run: Run) -> list[str]:
    generators = [node for node in run.summary["nodes"].values() if node["output"]]
    return [f"{sum(node['output']) * node['alive']:.2f}" for node in generators]


def straggler(runs: Runs) -> str:
    waiting, free = _seconds(runs)
    if not (waiting and free):
        return _NO_CLOCK
    return (
        f"In rounds, every node ends up waiting for node 0's slow link, and agreeing took "
        f"{waiting:.2f} s. Without rounds it took {free:.2f} s, {waiting / free:.1f} times as "
        "fast: the others go on with the newest messages that they have, at the price of sending "
        "many more."
    )


def slow_link(runs: Runs) -> str:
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


def compare(runs: Runs) -> str:
    sampled = {label: curves.sample(run) for label, run in runs.items()}
    budgets = (3e4, 1e5, 3e5, 1e6, 3e6, 1e7)
    errors = {
        label: [it.values[it.bytes <= most][-1] for most in budgets if most <= it.bytes[-1]]
        for label, it in sampled.items()
    }
    rows = [[label, *map(short_number, (each + [None] * 6)[:6])] for label, each in errors.items()]
    leaders = [min(errors, key=lambda label: errors[label][column]) for column in (0, -1)]
    return (
        f"The error that each method has reached once the network has sent so many bytes. At first "
        f"{leaders[0]} leads, and in the end {leaders[1]}: a sign costs a fraction of a float, but "
        "only the exact methods gain digits at a steady rate.\n\n"
        + table([["bytes sent", *map(size, budgets)], *rows])
    )
