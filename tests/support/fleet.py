"""A run of the manual launcher over network namespaces: a ring of 6, two nodes to a host."""

import json
import os
import time
from pathlib import Path

import numpy as np
from support import (
    ENDLESS,
    PACE,
    VALUES,
    scenario,
    start,
    wait_for_round,
    wait_until,
    write,
)

from peeropt.coordinator import load, run

SIX = VALUES[:6]
PORT = 5555
DRIFTING = {"name": "gradient-tracking", "step": {"scale": 1e-4}}
"""Far from settled for as long as any test runs, and biased for good by one missing message."""


def ring(algorithm=DRIFTING, **settings):
    """Endless, unless `rounds` is given."""
    settings = ENDLESS | {"faults": [PACE]} | settings
    return scenario(algorithm, {"kind": "ring", "n": 6}, {"values": SIX}, **settings)


def nodes_of(host):
    return [2 * host - 2, 2 * host - 1]


class Fleet:
    def __init__(self, lan):
        self.lan, self.joins, self._started = lan, {}, []
        self.address = f"[{lan.address(0)}]:{PORT}" if lan.ipv6 else f"{lan.address(0)}:{PORT}"

    def coordinate(self, tables, *flags, **deploy):
        self.tables = tables
        deploy = {"listen": f":{PORT}", "secret_file": "secret"} | deploy
        arguments = ["run", write(tables | {"deploy": deploy}), "--launcher=manual", "--out=out"]
        with open("coordinator.log", "w") as log:
            self.process = self._start(0, *arguments, *flags, "--json", stderr=log)
        self.wait_to_read("waiting for")
        return self

    def join(self, host, *flags, address=None, own=True):
        """With `own`, as hN and for that host's two nodes."""
        if own:
            flags = [f"--name=h{host}", *(f"--node={node}" for node in nodes_of(host)), *flags]
        command = ["join", address or self.address, "--secret-file=secret", *flags]
        self.joins[host] = self._start(host, *command)
        return self.joins[host]

    def launch(self, tables, *flags, **deploy):
        self.coordinate(tables, **deploy)
        for host in (1, 2, 3):
            self.join(host, *flags)
        return self

    def disk(self, host):
        path = Path(os.environ["TMPDIR"], f"h{host}")
        path.mkdir(exist_ok=True)
        return path

    def crash(self, host):
        """As in a power cut: no last word gets out. The network is back at once."""
        self.lan.power_off(host)
        self.joins[host].communicate()
        wait_until(lambda: not self.lan.processes(host), "the host's processes to die")
        self.lan.reset(host)
        self.lan.run(host, "ip link set lan up")

    def log(self):
        return Path("coordinator.log").read_text()

    def wait_to_read(self, words):
        def said():
            over = self.process.poll() is not None
            assert words in self.log() or not over, self.log()
            return words in self.log()

        wait_until(said, words)

    def go_on(self, rounds=100):
        """Until every node is that far beyond the one that leads now."""
        wait_for_round("out", wait_for_round("out", 0).trace["round"].max() + rounds)

    def finish(self, status=0):
        output, _ = self.process.communicate()
        assert self.process.returncode == status, self.log()
        return json.loads(output)

    def stop(self):
        self.process.terminate()
        return self.finish(130)

    def has_undisturbed_bits(self):
        """So far, if the run is still going."""
        real = load("out")
        rounds = real.summary["rounds"]
        calm = run(self.tables | {"rounds": rounds}, launcher="sim").trace
        rows = real.trace[real.trace["round"] <= rounds]
        return rounds > 0 and np.array_equal(rows["x"], calm["x"])

    def close(self):
        for process in self._started:
            with process:
                process.kill()

    def _start(self, host, *arguments, **options):
        environment = os.environ | {"TMPDIR": str(self.disk(host))}
        process = start(*arguments, prefix=self.lan.on(host), env=environment, **options)
        self._started.append(process)
        return process


def last_for(seconds):
    """The length of an outage is the input of a test, and not a wait for an outcome."""
    time.sleep(seconds)
