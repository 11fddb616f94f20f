"""Random mixes of faults."""

import contextlib
import os
import random
import signal

import numpy as np
import pytest
from support import events, finish, pids, scenario, seeds, slow, start, wait_for_round, write

from peeropt.coordinator import load
from peeropt.node.catalogue import ALGORITHMS

ROUNDS, DEADLINE = 150, 0.6


def draw_fault(rng, n, unruled):
    first = rng.randrange(ROUNDS)
    span = {"start": first} | rng.choice([{}, {"stop": first + rng.randint(1, 80)}])
    one, outage = {"nodes": [rng.randrange(n)]}, rng.choice([0.05, DEADLINE, 2 * DEADLINE])
    attack = rng.choice(["random", "flip", "two-faced", "drift", "garbage"])
    return rng.choice(
        [
            {"kind": "stubborn", "nodes": [unruled], "value": 50.0, **span},
            {"kind": "outlier", "nodes": [unruled], "value": -50.0, **span},
            {"kind": "byzantine", "nodes": [unruled], "attack": attack, **span},
            {"kind": "drop", "probability": rng.random(), **span, **rng.choice([{}, one])},
            {"kind": "delay", "seconds": 0.004, "jitter": 0.004, **span, **one},
            {"kind": "partition", "groups": [rng.sample(range(n), n // 2)], **span},
            {"kind": "kill", **span, **one},
            {"kind": "kill", "start": first, "restart_after": outage, **one},
            {"kind": "pause", "start": first, "seconds": outage, **one},
        ]
    )


def draw_scenario(rng):
    n, name = rng.randint(5, 8), rng.choice(sorted(ALGORITHMS))
    needs = ALGORITHMS[name].needs
    topology = {"kind": rng.choice(["ring", "complete", "star", "erdos-renyi"]), "n": n}
    topology["directed"] = not needs.undirected and rng.random() < 0.5
    if not needs.fixed_graph and rng.random() < 0.3:
        topology["activation"] = rng.choice([0.5, "one"])
    sensed = name == "sign" and rng.random() < 0.5
    faults = [draw_fault(rng, n, node) for node in range(rng.randint(2, 5))]
    return scenario(
        {"name": name, "channel": "sensor"} if sensed else name,
        topology,
        {"generate": {"dimension": rng.choice([1, 3, 20])}},
        seed=rng.randrange(1000),
        rounds=ROUNDS,
        deadline=DEADLINE,
        mode="sync" if needs.rounds else rng.choice(["sync", "async"]),
        faults=[fault for fault in faults if not (sensed and fault["kind"] == "delay")],
        **rng.choice([{}, {"restart_after": 0.1}]),
    )


@pytest.mark.parametrize("seed", seeds(4, 200))
@slow
def test_chaos(seed, offspring):
    rng = random.Random(seed)
    tables, transport = draw_scenario(rng), rng.choice(["ipc", "tcp"])
    process = start("run", write(tables), "--out", "out", "--json", "--transport", transport)
    if rng.random() < 0.5:
        victim = rng.choice(
            sorted(v for k, v in pids(wait_for_round("out", 0)).items() if k.isdigit())
        )
        with contextlib.suppress(ProcessLookupError):
            if victim in [each.pid for each in offspring()]:
                os.kill(victim, signal.SIGKILL)
    summary = finish(process)
    assert not offspring()

    result = load("out")
    for number, (name, node) in enumerate(summary["nodes"].items()):
        rounds = result.trace["round"][result.trace["node"] == number].tolist()
        deaths = [event["round"] for event in events(result, "kill") if event["node"] == name]
        assert rounds == list(range(len(rounds)))
        assert rounds[-1] == ROUNDS if node["alive"] else rounds[-1] >= max(deaths)
        assert np.isfinite(node["estimate"]).all()
