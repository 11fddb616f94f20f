"""How fast a standing network follows, and what a peer costs: docs/performance.md.

Usage: peers.py [--smoke]
"""

import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import psutil

from peeropt.node import Peer
from peeropt.node.peers import keys

SMOKE = "--smoke" in sys.argv
REPEATS, IDLE_SECONDS, VISITS = (1, 1, 20) if SMOKE else (5, 30, 1000)
VALUES = [20.1, 19.7, 21.3, 20.4, 19.9]


class Sensor:
    def __init__(self, name: str, value: float, neighbours: list[str], cost: str) -> None:
        flags = [f"--name={name}", "--listen=127.0.0.1:0", "--key-file=net.key"]
        flags += [f"--set=problem.cost={cost}", *(f"--neighbour={it}" for it in neighbours)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        program = Path(sys.executable).with_name("peeropt")
        self.process = psutil.Popen([program, "peer", *flags], text=True, bufsize=1, **pipes)
        self.address = self.process.stderr.readline().partition(" on ")[2].partition(",")[0]
        self.news = {"estimate": [float("nan")], "neighbours": []}
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self.process.stderr.read, daemon=True).start()
        self.read(value)

    def _listen(self) -> None:
        for line in self.process.stdout:
            self.news = json.loads(line)

    def read(self, value: float) -> None:
        self.value = value
        print(value, file=self.process.stdin)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


def seconds_until(condition) -> float:
    began = time.monotonic()
    while not condition():
        if time.monotonic() > began + 120:
            raise TimeoutError("the peers did not get there")
        time.sleep(0.005)
    return time.monotonic() - began


def seconds_to_agree(sensors: list[Sensor], cost: str) -> float:
    values = [it.value for it in sensors]
    ends = (statistics.median_low, statistics.median_high)
    low, high = [statistics.mean(values)] * 2 if cost == "square" else [it(values) for it in ends]

    def there() -> bool:
        x = [it.news["estimate"][0] for it in sensors]
        return all(low - 1e-5 <= it <= high + 1e-5 for it in x) and max(x) - min(x) <= 2e-5

    taken = seconds_until(there)
    seconds_until(lambda: all(it.news["settled"] for it in sensors))
    return taken


def busiest(sensors: list[Sensor]) -> float:
    """In per cent of a core."""
    before = [sum(it.process.cpu_times()[:2]) for it in sensors]
    time.sleep(IDLE_SECONDS)
    used = (sum(it.process.cpu_times()[:2]) - had for it, had in zip(sensors, before, strict=True))
    return 100 * max(used) / IDLE_SECONDS


def follow(cost: str, ring: list[Sensor]) -> None:
    for i, value in enumerate(VALUES):
        ends = [*ring[-1:], *ring[: i == 4]]
        ring.append(Sensor(str(i), value, [it.address for it in ends], cost))
    seconds_to_agree(ring, cost)
    times = []
    for repeat in range(REPEATS):
        ring[0].read(30.0 if repeat % 2 == 0 else 10.0)
        reading = seconds_to_agree(ring, cost)
        began = time.monotonic()
        ring.pop().kill()
        seconds_until(lambda: "4" not in ring[0].news["neighbours"] + ring[3].news["neighbours"])
        death = time.monotonic() - began + seconds_to_agree(ring, cost)
        ring.append(Sensor("4", VALUES[4], [ring[0].address, ring[3].address], cost))
        times.append((reading, death, seconds_to_agree(ring, cost)))
    cells = [f"{statistics.median(each):.1f}" for each in zip(*times, strict=True)]
    print(f"| {cost} | {' | '.join(cells)} | {busiest(ring):.2f} |")


def visit(number: int, address: str) -> None:
    """Every second guest ends without a word."""
    given = {"listen": "127.0.0.1:0", "key_file": "net.key", "neighbours": [address]}
    with Peer(f"guest {number}", value=number % 7, **given) as guest:
        seconds_until(lambda: guest.neighbours)
        if number % 2:
            os._exit(0)


def churn(ring: list[Sensor]) -> None:
    print("\n| joins and leaves | resident MB | descriptors | threads |\n" + "| --- " * 4 + "|")
    ring.append(hub := Sensor("hub", 1.0, [], "square"))
    for number in range(1, VISITS + 1):
        guest = multiprocessing.get_context("fork").Process(
            target=visit, args=(number, hub.address)
        )
        guest.start()
        guest.join()
        if guest.exitcode:
            raise RuntimeError("a guest could not join")
        if number in (VISITS // 10, VISITS // 2, VISITS)[-1 if SMOKE else 0 :]:
            seconds_until(lambda: hub.news["settled"] and not hub.news["neighbours"])
            it = hub.process
            held = f"{it.memory_info().rss / 1e6:.1f} | {it.num_fds()} | {it.num_threads()}"
            print(f"| {number:,} | {held} |", flush=True)


def main() -> None:
    keys.generate("net.key")
    print("| cost | a new reading, s | a SIGKILL, s | a newcomer, s | settled, % of a core |")
    print("| --- " * 5 + "|")
    parts = [partial(follow, cost) for cost in ("square", "absolute")[: 1 if SMOKE else 2]]
    for part in (*parts, churn):
        sensors: list[Sensor] = []
        try:
            sys.stdout.flush()
            part(sensors)
        finally:
            for sensor in sensors:
                sensor.kill()
    if SMOKE:
        print("A smoke pass: these figures mean nothing.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
