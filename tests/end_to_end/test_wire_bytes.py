"""The bytes that a run reports, against the kernel's count in an otherwise silent namespace."""

import json

import pytest
from support import cli, needs, scenario, write
from support.namespaces import Lan

HEADERS = 52  # IPv4, and TCP with timestamps
REPORTS_PER_SECOND = 1000  # bytes: progress and heartbeats go by the clock, not by the round


def tcp_bytes(lan):
    lines = lan.run(0, "cat /proc/net/snmp /proc/net/netstat").splitlines()
    counters = {
        names.split()[0] + name: value
        for names, values in zip(lines[::2], lines[1::2], strict=True)
        for name, value in zip(names.split(), values.split(), strict=True)
    }
    return int(counters["IpExt:InOctets"]) - HEADERS * int(counters["Ip:InReceives"])


@needs("root", "ip")
@pytest.mark.parametrize("flags", [[], ["--plaintext"]])
@pytest.mark.parametrize(("name", "dimension"), [("gossip", 1), ("push-sum", 100), ("sign", 40)])
def test_wire_bytes_agree_with_the_kernel(name, dimension, flags):
    problem = {"generate": {"dimension": dimension}}
    path = write(scenario(name, {"kind": "ring", "n": 3}, problem, rounds=3000, trace_every=3000))
    with Lan(0) as lan:
        lan.run(
            0, "sysctl -q net.ipv4.tcp_early_retrans=0"
        )  # the kernel's own repeats are not ours
        done = cli("run", path, "--json", "--transport=tcp", *flags, prefix=lan.on(0))
        counted = tcp_bytes(lan) / 3000
    summary = json.loads(done.stdout)
    reported, seconds = summary["bytes_per_round"], summary["seconds_per_round"]
    assert reported["control"] < reported["wire"] / 20 + REPORTS_PER_SECOND * seconds
    assert reported["wire"] == pytest.approx(counted - reported["control"], rel=0.02)
