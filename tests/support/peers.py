"""Peers in memory on a made-up clock, and as real processes."""

import heapq
import itertools
import json
import random
import subprocess
import threading

import numpy as np
from support import start, wait_until

from peeropt.node.costs.peer_cost import cost_of
from peeropt.node.peers import method
from peeropt.node.peers.member import Member


class Ether:
    """A member's address is its name, unless another is given."""

    def __init__(self, overrides=None, latency=0.001, loss=0.0, seed=0):
        self.overrides, self.latency, self.loss = overrides or {}, latency, loss
        self.members, self.methods, self.due = {}, {}, {}
        self.now, self.frames, self.cut = 0.0, 0, set()
        self._rng, self._queue, self._order = random.Random(seed), [], itertools.count()

    def add(self, address, value, *neighbours, name=None, overrides=None):
        chosen = self.methods[address] = method.read(self.overrides | (overrides or {}))
        cost = cost_of(chosen.family, np.atleast_1d(value).astype(float))
        self.members[address] = Member(name or address, chosen, cost, _Port(self, address))
        self.connect(address, *neighbours)

    def connect(self, address, *neighbours):
        for neighbour in neighbours:
            self.members[address].membership.connect(neighbour, self.now)
        self.due[address] = self.now

    def update(self, address, value):
        reading = np.atleast_1d(value).astype(float)
        self.members[address].follow(cost_of(self.methods[address].family, reading))
        self.due[address] = self.now

    def kill(self, address):
        del self.members[address], self.due[address]

    def post(self, sender, route, frame):
        self.frames += 1
        to, back = (route, sender.encode()) if isinstance(route, str) else (route.decode(), sender)
        if self._rng.random() >= self.loss and (sender in self.cut) == (to in self.cut):
            arrival = self.now + self.latency * self._rng.uniform(0.5, 1.5)
            heapq.heappush(self._queue, (arrival, next(self._order), to, back, frame))

    def run(self, seconds):
        end = self.now + seconds
        while True:
            address = min(self.due, key=self.due.get)
            arrival = self._queue[0][0] if self._queue else np.inf
            self.now = max(self.now, min(arrival, self.due[address], end))
            if self.now >= end:
                return
            if arrival <= self.due[address]:
                *_, address, route, frame = heapq.heappop(self._queue)
                if address not in self.members:
                    continue
                self.members[address].take(route, frame, self.now)
            with np.errstate(all="ignore"):
                self.due[address] = self.members[address].advance(self.now)

    def settle(self, at_least=0.6, at_most=60):
        """Gives the estimates."""
        limit = self.now + at_most
        self.run(at_least)
        while not all(member.settled for member in self.members.values()):
            assert self.now < limit, f"not settled: {self.estimates}"
            self.run(0.05)
        return self.estimates

    @property
    def estimates(self):
        return np.array([member.estimate for member in self.members.values()]).squeeze()

    def neighbours(self, address):
        return self.members[address].membership.names


class _Port:
    def __init__(self, ether, address):
        self._ether, self._address = ether, address

    def send(self, route, frame):
        self._ether.post(self._address, route, frame)

    def hang_up(self, address, gently=False):
        pass


class Sensor:
    """`peeropt peer`, with all that it has printed. It uses net.key."""

    def __init__(self, name, value, *neighbours, listen="127.0.0.1:0", sets=(), **options):
        flags = [f"--neighbour={it}" for it in neighbours] + [f"--set={it}" for it in sets]
        flags += [f"--name={name}", f"--listen={listen}", "--key-file=net.key"]
        self.process = start("peer", *flags, stdin=subprocess.PIPE, **options)
        self.lines, self.said = [], []
        streams = (
            (self.process.stdout, self.lines, json.loads),
            (self.process.stderr, self.said, str),
        )
        self._readers = [threading.Thread(target=_collect, args=it) for it in streams if it[0]]
        for reader in self._readers:
            reader.start()
        self.read(value)

    @property
    def address(self):
        return self.says("listens on").partition("listens on ")[2].partition(",")[0]

    def says(self, words):
        def found():
            assert self.process.poll() is None, self.said
            return next((line for line in self.said if words in line), None)

        return wait_until(found, repr(words))

    def read(self, value):
        self.process.stdin.write(f"{value}\n")
        self.process.stdin.flush()

    def is_at(self, value):
        assert self.process.poll() is None, self.said
        last = self.lines[-1] if self.lines else {"settled": False}
        return last["settled"] and abs(np.array(last["estimate"]) - value).max() < 1e-9

    def close(self):
        self.process.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()
        for stream in filter(None, (self.process.stdin, self.process.stdout, self.process.stderr)):
            stream.close()


def _collect(stream, lines, parse):
    for line in stream:
        lines.append(parse(line))


def reach(value, *sensors):
    wait_until(lambda: all(it.is_at(value) for it in sensors), f"the peers to reach {value}")
