"""peeropt against DISROPT and a bare pyzmq loop: the table of docs/performance.md.

Usage: bench.py [REPEATS | --smoke]

--smoke goes through every table with tiny runs and without DISROPT. Its figures mean nothing.
"""

import os
import platform
import sys
from collections import defaultdict

import contenders
import numpy as np
from contenders import Measurement, Work

SMOKE = "--smoke" in sys.argv
IPC = ("peeropt ipc", "bare ipc", "disropt shm")[: 3 - SMOKE]
TCP = ("peeropt curve", "bare curve", "disropt tcp")[: 3 - SMOKE]
RACES = {
    "scalar gossip, ring of 8": (Work(8, 3000), IPC),
    "scalar gossip, ring of 32": (Work(32, 1000), IPC),
    "ring of 8, TCP": (Work(8, 3000), TCP),
    "ring of 32, TCP": (Work(32, 1000), TCP),
    "dgd, 10 coordinates, ring of 8": (Work(8, 2000, 10, "dgd"), IPC[::2]),
    "100,000 floats, ring of 8": (Work(8, 300, 100_000, trace_every=100), IPC),
    "ring of 1,000": (Work(1000, 100), IPC[:2]),
}

Results = dict[str, dict[str, list[Measurement]]]


def measure(contender: str, work: Work) -> Measurement:
    tiny = work._replace(nodes=min(work.nodes, 4), rounds=20)
    return contenders.measure(contender, tiny if SMOKE else work)


def race(repeats: int) -> Results:
    """Interleaved, so that a busy minute slows every contender alike."""
    results: Results = defaultdict(lambda: defaultdict(list))
    for repeat in range(1, repeats + 1):
        for name, (work, entrants) in RACES.items():
            print(f"{repeat} of {repeats}: {name}", file=sys.stderr)
            for contender in entrants:
                results[name][contender].append(measure(contender, work))
            check_agreement(name, work, [results[name][each][-1] for each in entrants])
    return results


def check_agreement(name: str, work: Work, measured: list[Measurement]) -> None:
    # DISROPT takes its subgradient after mixing, so the two dgd differ by the square of the step.
    within = 1e-4 if work.algorithm == "dgd" else 1e-9
    gap = max(abs(each.estimates - measured[0].estimates).max() for each in measured)
    if not gap <= within:
        sys.exit(f"{name}: the answers differ by {gap:.3g}")


def spread(values: list[float]) -> str:
    return f"{np.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def print_race(name: str, times: dict[str, list[float]]) -> None:
    by_program = {contender.split()[0]: values for contender, values in times.items()}
    ours, bare, peer = (by_program.get(each) for each in ("peeropt", "bare", "disropt"))
    cells = [spread(values) if values else "" for values in (ours, bare, peer)]
    faster = f"{np.median(peer) / np.median(ours):.1f}" if peer else ""
    slower = f"{np.median(ours) / np.median(bare):.1f}" if bare else ""
    print("|", " | ".join([name, *cells, faster, slower]), "|")


def print_races(results: Results) -> None:
    print("| work | peeropt | bare loop | DISROPT | DISROPT / peeropt | peeropt / bare |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, race in results.items():
        times = {who: [1000 * m.per_round for m in each] for who, each in race.items()}
        print_race(f"{name}, ms a round", times)
    race = results["scalar gossip, ring of 32"]
    times = {who: [m.launch_to_exit for m in each] for who, each in race.items()}
    print_race("32 agents, 1,000 rounds, launch to exit, s", times)
    memory = {
        who: [measure(who, Work(32, 1500, watch_memory=True)).agent_bytes / 1e6] for who in IPC
    }
    print_race("PSS per agent, 32 agents, MB", memory)


def print_scaling(results: Results) -> None:
    print("\n| agents | µs per agent and round | bare loop | wire B per message", end=" ")
    print("| control B per agent and round | start-up, s |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in ("scalar gossip, ring of 8", "scalar gossip, ring of 32", "ring of 1,000"):
        n, ours, bare = RACES[name][0].nodes, *(results[name][who] for who in IPC[:2])
        columns = (
            [1e6 * m.per_round / n for m in ours],
            [1e6 * m.per_round / n for m in bare],
            [m.summary["bytes_per_round"]["wire"] / (2 * n) for m in ours],
            [m.summary["bytes_per_round"]["control"] / n for m in ours],
            [m.summary["startup_seconds"] for m in ours],
        )
        print(f"| {n} |", " | ".join(f"{np.median(each):.3g}" for each in columns), "|")


def print_growth() -> None:
    print("\n| rounds, ring of 8 | agent's PSS at the end, MB | coordinator's peak RSS, MB |")
    print("| --- | --- | --- |")
    for rounds in (10_000, 100_000):
        m = measure("peeropt ipc", Work(8, rounds, watch_memory=True))
        print(f"| {rounds:,} | {m.agent_bytes / 1e6:.1f} | {m.coordinator_bytes / 1e6:.1f} |")


def main() -> None:
    repeats = 1 if SMOKE else int(sys.argv[1]) if sys.argv[1:] else 3
    results = race(repeats)
    print(f"{os.cpu_count()} cores, {platform.platform()}, Python {platform.python_version()}")
    print(f"Median (least to most) of {repeats}; all contenders reached the same answers.\n")
    if SMOKE:
        print("A smoke pass: these figures mean nothing.\n")
    print_races(results)
    print_scaling(results)
    print_growth()


if __name__ == "__main__":
    main()
