"""Several hosts on one machine: network namespaces on a bridge that nothing else can reach."""

import contextlib
import os
import signal
import subprocess
import uuid

from support import wait_until


class Lan:
    """Host 0 has the bridge, and is where the coordinator runs."""

    def __init__(self, others, ipv6=False):
        self.ipv6 = ipv6
        self.names = [f"peeropt-{uuid.uuid4().hex[:8]}-{i}" for i in range(others + 1)]
        self._daemons = []
        for name in self.names:
            subprocess.check_call(["ip", "netns", "add", name])

    def __enter__(self):
        # Without an address of its own, a bridge takes that of one of its ports, and changes it.
        self.run(0, "ip link add lan address 02:00:00:00:00:01 up type bridge")
        for host, name in enumerate(self.names):
            if host:
                self.run(0, f"ip link add v{host} master lan up type veth peer lan netns {name}")
            network = "64 nodad" if self.ipv6 else "24"
            self.run(host, f"ip address add {self.address(host)}/{network} dev lan")
            self.run(host, "ip link set lan up")
            self.run(host, "ip link set lo up")
        return self

    def address(self, host):
        return f"fd77::{host + 1}" if self.ipv6 else f"10.77.0.{host + 1}"

    def on(self, host):
        return ["nsenter", f"--net=/run/netns/{self.names[host]}"]

    def run(self, host, command, **options):
        words = command.split() if isinstance(command, str) else command
        return subprocess.check_output([*self.on(host), *map(str, words)], text=True, **options)

    def daemon(self, host, *command, port=None):
        self._daemons.append(subprocess.Popen([*self.on(host), *map(str, command)]))
        if port:
            wait_until(lambda: self.run(host, f"ss -Hltn sport = {port}"), f"port {port}")

    def drop(self, host, condition, how="drop", table="faults"):
        """Discard the packets that arrive at a host and meet an nftables condition."""
        chain = f"type filter hook input priority 0; iif lan {condition} counter {how};"
        self.run(host, "nft -f -", input=f"table inet {table} {{ chain in {{ {chain} }}; }}")

    def heal(self, host):
        self.run(host, "nft flush ruleset")

    def reset(self, host):
        self.run(host, "ss --kill --tcp state connected", stderr=subprocess.DEVNULL)

    def processes(self, host):
        listed = subprocess.check_output(["ip", "netns", "pids", self.names[host]], text=True)
        return [int(pid) for pid in listed.split()]

    def strays(self):
        daemons = {daemon.pid for daemon in self._daemons}
        return {pid for host in range(len(self.names)) for pid in self.processes(host)} - daemons

    def power_off(self, host):
        self.run(host, "ip link set lan down")
        for pid in self.processes(host):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def __exit__(self, *_):
        for host in range(len(self.names)):
            self.power_off(host)
        for name in self.names:  # only now: host 0 takes every link with it
            subprocess.check_call(["ip", "netns", "delete", name])
        for daemon in self._daemons:
            daemon.wait()
