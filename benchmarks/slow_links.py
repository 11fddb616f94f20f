"""Rounds on throttled links, against the time that their bytes take: docs/performance.md.

Usage: slow_links.py [--smoke]
"""

import sys

import contenders
import numpy as np
from contenders import Work

SMOKE = "--smoke" in sys.argv
RING = 8
CASES = [
    ("tv-subgradient", "ipc", 100_000, 60),
    ("sign", "ipc", 100_000, 60),
    ("gossip", "curve", 250_000, 100),
    ("gossip", "curve", 1_000_000, 200),
]


def measure(name: str, link: str, rate: int | None, rounds: int) -> tuple[float, float]:
    """The wire bytes of one link and direction, and the milliseconds, of a round."""
    work = Work(RING, 3 if SMOKE else rounds, 200, name, bits_per_second=rate)
    runs = [contenders.measure(f"peeropt {link}", work) for _ in range(1 if SMOKE else 3)]
    wire = np.median([run.summary["bytes_per_round"]["wire"] for run in runs]) / (2 * RING)
    return wire, 1000 * np.median([run.per_round for run in runs])


def main() -> None:
    print("| method | link | kbit/s | wire B | their time, ms | a round, ms | ratio", end=" ")
    print("| unthrottled, ms |\n" + "| --- " * 8 + "|")
    times = []
    for name, link, rate, rounds in CASES[: 2 if SMOKE else None]:
        wire, taken = measure(name, link, rate, rounds)
        free = 0.0 if SMOKE else measure(name, link, None, rounds)[1]
        due = 8000 * wire / rate
        times.append(taken)
        cells = [name, link, f"{rate / 1000:,.0f}", f"{wire:,.0f}", f"{due:.1f}", f"{taken:.1f}"]
        print("|", " | ".join(cells), f"| {taken / due:.2f} | {free:.1f} |")
    print(f"\nsign is {times[0] / times[1]:.1f} times as fast as tv-subgradient.")
    if SMOKE:
        print("A smoke pass: these figures mean nothing.")


if __name__ == "__main__":
    main()
