"""Faults from outside, of which a run is told nothing. Each act breaks, yields, and mends."""

import contextlib
import os
import shutil
import signal
import uuid

from support import pids
from support.fleet import nodes_of

from peeropt.coordinator import load

HOSTS = (1, 2, 3)


class Nemesis:
    def __init__(self, fleet, rng):
        self.fleet, self.lan, self.rng = fleet, fleet.lan, rng
        self.dead, self.rebooted, self.story = set(), set(), []
        self.wiped = False

    def _filter(self, rules):
        table = f"t{uuid.uuid4().hex}"
        self.story.append(rules)
        for host, condition in rules:
            self.lan.drop(host, condition, table=table)
        yield
        for host in {host for host, _ in rules}:
            self.lan.run(host, f"nft delete table inet {table}")

    def _from(self, host):
        return f"ip saddr {self.lan.address(host)}"

    def isolate(self):
        yield from self._filter([(self.rng.choice([0, *HOSTS]), "")])

    def cut(self):
        one, other = self.rng.sample([0, *HOSTS], 2)
        yield from self._filter([(one, self._from(other)), (other, self._from(one))])

    def cut_one_way(self):
        """Either every packet in that direction, or only the connections that go that way."""
        one, other = self.rng.sample([0, *HOSTS], 2)
        only = self.rng.choice(["", "tcp dport { 5555, 7000-7100 }"])
        yield from self._filter([(one, f"{self._from(other)} {only}")])

    def lose(self):
        share = self.rng.choice([2, 10, 30])
        yield from self._filter([(it, f"numgen random mod 100 < {share}") for it in (0, *HOSTS)])

    def reset(self):
        host = self.rng.choice([0, *HOSTS])
        self.story.append(("reset", host))
        self.lan.reset(host)
        yield
        self.lan.reset(host)

    def freeze(self):
        """One agent, a whole host, or the coordinator."""
        host = self.rng.choice([0, *HOSTS])
        whole = not host or self.rng.random() < 0.5
        victims = self.lan.processes(host) if whole else [self._pid(nodes_of(host)[0])]
        self.story.append(("freeze", host, whole))
        self._signal(victims, signal.SIGSTOP)
        yield
        self._signal(victims, signal.SIGCONT)

    def kill(self):
        node = self.rng.randrange(6)
        self.story.append(("kill", node))
        if "restart_after" in self.fleet.tables:
            self._signal([self._pid(node)], signal.SIGKILL)
        elif not self.dead and not self.rebooted:  # so that the ring stays in one piece
            self.dead.add(node)
            self._signal([self._pid(node)], signal.SIGKILL)
        yield

    def reboot(self):
        host = self.rng.choice(HOSTS)
        if host in self.rebooted or self.dead & set(nodes_of(host)):
            yield
            return
        self.story.append(("reboot", host))
        self.rebooted.add(host)
        self.fleet.crash(host)
        if self.rng.random() < 0.2:
            self.wiped = True
            shutil.rmtree(self.fleet.disk(host))
        yield
        self.fleet.join(host, "--wait=5")

    def agents_are_up(self):
        listeners = sum(len(self.lan.run(host, "ss -Hltn").splitlines()) for host in HOSTS)
        return listeners == 6 - len(self.dead)

    def _pid(self, node):
        return pids(load("out"))[str(node)]

    def _signal(self, victims, number):
        ours = {pid for host in (0, *HOSTS) for pid in self.lan.processes(host)}
        for pid in ours.intersection(victims):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)


ACTS = ["isolate", "cut", "cut_one_way", "lose", "reset", "freeze", "kill", "reboot"]
