"""Machines with several addresses, firewalls, and IPv6."""

import re

import pytest
from support import needs, slow
from support.fleet import PORT, ring

pytestmark = [needs("root", "ip", "nft", "ss"), slow]

SHORT = ring(rounds=50, faults=[], deadline=5)
FIREWALL = "tcp flags syn / syn,ack tcp dport != 7000-7100"


def finishes_undisturbed(fleet):
    return fleet.finish()["verdict"] and fleet.has_undisturbed_bits()


def test_agents_keep_to_the_ports_that_a_firewall_opens(fleet):
    for host in (1, 2, 3):
        fleet.lan.drop(host, FIREWALL if host < 3 else FIREWALL.replace("7000-7100", "8000-8002"))
    taken = "import socket, signal; s = socket.create_server(('', 8000)); signal.pause()"
    fleet.lan.daemon(3, "python3", "-c", taken, port=8000)
    fleet.coordinate(SHORT, ports="7000-7100")
    fleet.join(1), fleet.join(2), fleet.join(3, "--ports=8000-8002")
    assert finishes_undisturbed(fleet)


def test_a_link_that_a_firewall_blocks_fails_the_run_with_both_addresses(fleet):
    fleet.lan.drop(2, FIREWALL)
    summary = fleet.launch(SHORT).finish(1)
    way = r"node 1 on h1 \(10.77.0.2\) cannot reach node 2 on h2 at 10.77.0.3:\d+ .*firewall"
    assert re.search(way, summary["problem"]) and summary["rounds"] == 0


def test_bind_alone_advertises_that_address(fleet):
    for host in (1, 2, 3):
        fleet.lan.run(host, f"ip address add 10.88.0.{host}/24 dev lan")
    fleet.coordinate(SHORT)
    for host in (1, 2, 3):
        fleet.join(host, f"--bind=10.88.0.{host}")
    assert finishes_undisturbed(fleet)


@pytest.mark.parametrize("fleet", [False, True], ids=["IPv4", "IPv6"], indirect=True)
def test_without_a_default_route_the_line_works_and_a_host_may_join_over_loopback(fleet):
    printed = re.search(r"peeropt join '?([^' ]+)", fleet.coordinate(SHORT).log())[1]
    assert printed == fleet.address
    fleet.join(1), fleet.join(2)
    fleet.join(0, "--node=4", "--node=5", address=f"localhost:{PORT}", own=False)
    assert finishes_undisturbed(fleet)


def test_link_local_addresses_are_enough(fleet):
    for host in range(4):
        fleet.lan.run(host, f"ip address add fe80::{host + 1}/64 dev lan nodad")
    fleet.address = f"[fe80::1%lan]:{PORT}"
    assert finishes_undisturbed(fleet.launch(SHORT))
