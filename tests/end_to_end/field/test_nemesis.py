"""Random mixes of faults that nobody injected."""

import contextlib
import random
import time

import numpy as np
import pytest
from support import FOREVER, events, needs, seeds, slow, wait_until
from support.fleet import SIX, last_for, nodes_of, ring
from support.nemesis import ACTS, Nemesis

from peeropt.coordinator import load

pytestmark = [needs("root", "ip", "nft", "ss"), slow]

DEADLINE, SCALE = 4, 20
PACE = {"kind": "delay", "seconds": 0.01}


def strike(nemesis, longest):
    """One or two acts at once. Gives the seconds until every agent was there again."""
    fleet, began = nemesis.fleet, time.monotonic()
    with contextlib.ExitStack() as acts:
        for name in nemesis.rng.sample(ACTS, nemesis.rng.randint(1, 2)):
            acts.enter_context(contextlib.contextmanager(getattr(nemesis, name))())
        last_for(nemesis.rng.uniform(0, longest))
    unless_over(fleet, nemesis.agents_are_up, "the agents to be there")
    nemesis.story.append(seconds := time.monotonic() - began)
    return seconds


def unless_over(fleet, condition, what):
    wait_until(lambda: fleet.process.poll() is not None or condition(), what, 200, pause=0.2)


def recover(fleet, living):
    """Until the living have all gone beyond the one that leads, with every link between them up."""

    def latest():
        trace = load("out").trace
        return [trace["round"][trace["node"] == node].max() for node in living]

    def linked():
        news = events(load("out"), "suspect", "return")
        links = {(int(it["node"]), int(it["peer"])): it["kind"] for it in news}
        return all(kind == "return" for link, kind in links.items() if set(link) <= set(living))

    for _ in range(2):  # the second time, news of the first outage cannot still be on its way
        goal = max(latest()) + 30
        unless_over(fleet, lambda goal=goal: min(latest()) >= goal and linked(), "the recovery")


@pytest.mark.parametrize("seed", seeds(3, 200))
def test_nemesis(fleet, seed):
    rng, gentle = random.Random(seed), seed % 2 == 0
    rounds = rng.choice([FOREVER, FOREVER, rng.randint(300, 1000)])  # or it may end in a fault
    restarts = {"restart_after": 0} if gentle or rng.random() < 0.5 else {}
    tables = ring("edge-admm", rounds=rounds, deadline=DEADLINE, faults=[PACE], **restarts)
    fleet.launch(tables, ports="7000-7100").go_on(1)
    nemesis, outages = Nemesis(fleet, rng), []
    try:
        while len(outages) < 3 and fleet.process.poll() is None:
            outages.append(strike(nemesis, DEADLINE * (0.9 if gentle else 3.5)))
            recover(fleet, living := sorted(set(range(6)) - nemesis.dead))
        optimum = np.take(SIX, living).mean()
        if rounds == FOREVER:
            unless_over(
                fleet, lambda: abs(load("out").estimates[living] - optimum).max() < 1e-9, "it"
            )
        summary = fleet.stop() if rounds == FOREVER else fleet.finish()
        wait_until(lambda: not fleet.lan.strays(), "every process to leave", 60)
    finally:
        print(*nemesis.story, fleet.log(), sep="\n")

    result, alive = load("out"), [i for i in range(6) if summary["nodes"][str(i)]["alive"]]
    rebooted = {node for host in nemesis.rebooted for node in nodes_of(host)}
    for node in set(living) - rebooted:
        traced = result.trace["round"][result.trace["node"] == node].tolist()
        assert node in alive and traced == list(range(len(traced)))
        assert traced[-1] >= summary["rounds"] and rounds in (FOREVER, traced[-1])

    error = abs(result.estimates[alive] - np.take(SIX, alive).mean()).max()
    assert error < 1e-4 * SCALE or summary["verdict"] in ("off", "unknown")
    assert error > 1e-6 or summary["verdict"] == "converged" or len(alive) < len(living)
    if rounds == FOREVER:
        assert alive == living and error < 1e-6
    if (
        max(outages) < DEADLINE
        and len(alive) == 6
        and not nemesis.wiped
        and (restarts or not rebooted)
    ):
        assert not events(result, "suspect") and fleet.has_undisturbed_bits()
        print("checked: the same bits")
