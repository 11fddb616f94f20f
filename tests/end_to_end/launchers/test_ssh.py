"""Three network namespaces, each with its own sshd."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    BRIEF,
    ENDLESS,
    FOREVER,
    PACE,
    PEEROPT,
    VALUES,
    cli,
    events,
    finish,
    needs,
    peek,
    same_bits,
    scenario,
    slow,
    start,
    stop_once_at,
    taken_back,
    wait_for_round,
    wait_until,
    with_own_code,
    write,
)
from support.live import broken_and_healed, endless, is_repeated, live
from support.namespaces import Lan

from peeropt.coordinator import load, run

pytestmark = needs("root", "ip", "nft", "ssh", "/usr/sbin/sshd")

DEPLOY = {
    "hosts": ["h1:3", "h2:3", "h3:2"],
    "ssh_options": ["-F", "ssh_config"],
    "command": PEEROPT,
}


@pytest.fixture
def lan(tmp_path, offspring):
    for key in ("host_key", "user_key"):
        subprocess.check_call(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key])
    Path("/run/sshd").mkdir(exist_ok=True)
    Path("known_hosts").write_text(f"* {Path('host_key.pub').read_text()}")
    with Lan(3) as lan:
        aliases = "".join(f"Host h{i}\n  HostName {lan.address(i)}\n" for i in (1, 2, 3))
        Path("ssh_config").write_text(
            f"{aliases}Host *\n  IdentityFile {tmp_path}/user_key\n"
            f"  UserKnownHostsFile {tmp_path}/known_hosts\n"
        )
        for host in (1, 2, 3):
            home = Path(os.environ["TMPDIR"], f"h{host}")
            home.mkdir()
            Path(f"sshd{host}").write_text(
                f"HostKey {tmp_path}/host_key\nAuthorizedKeysFile {tmp_path}/user_key.pub\n"
                f"StrictModes no\nPidFile none\nUsePAM yes\nSetEnv TMPDIR={home} HOME={home}\n"
            )
            own_clock = ["unshare", "--time", f"--monotonic={host * 10**6}"]
            sshd = ["/usr/sbin/sshd", "-D", "-e", "-f", tmp_path / f"sshd{host}"]
            lan.daemon(host, *own_clock, *sshd, port=22)
        yield lan
        wait_until(lambda: not lan.strays(), "the hosts to be left as they were")
        assert not list(Path(os.environ["TMPDIR"]).glob("h*/peeropt-*"))


def launch(lan, tables, **deploy):
    path = write(tables | {"deploy": DEPLOY | deploy})
    return start("run", path, "--launcher=ssh", "--out=out", "--json", prefix=lan.on(0))


def test_three_hosts_give_the_same_bits_through_an_injected_kill(lan):
    tables = scenario("sign", rounds=200)
    kill = {"kind": "kill", "nodes": [3], "start": 100, "restart_after": 0}
    summary = finish(launch(lan, tables | {"faults": [kill]}))
    assert same_bits(load("out"), run(tables, launcher="local"))
    hosts = [node["host"] for node in summary["nodes"].values()]
    assert sum(a != b for a, b in zip(hosts, np.roll(hosts, 1), strict=True)) == 3
    assert 0 <= load("out").trace["seconds"].max() < 1000  # the hosts' clocks are days apart


def test_the_bound_and_the_advertised_address_can_differ(lan):
    lan.run(0, "ip route add 10.77.1.0/24 dev lan")
    for host in (2, 3):
        lan.run(host, f"ip route add 10.77.1.2 via {lan.address(1)}")
    rule = f"type nat hook prerouting priority -100; ip daddr 10.77.1.2 dnat to {lan.address(1)};"
    lan.run(1, "nft -f -", input=f"table ip nat {{ chain in {{ {rule} }}; }}")
    behind_nat = {"host": "h1", "slots": 1, "bind": lan.address(1), "advertise": "10.77.1.2"}
    assert finish(launch(lan, scenario(rounds=300), hosts=[behind_nat, "h2", "h3"]))["error"] < 1e-9
    assert not events(load("out"), "suspect")


def test_a_partition_that_heals_is_survived(lan):
    process = launch(lan, scenario("admm", **ENDLESS, deadline=BRIEF, faults=[PACE]))
    wait_for_round("out", 1)
    lan.drop(3, "")
    wait_until(lambda: len(events(peek("out"), "suspect")) >= 2, "the others to go on")
    lan.heal(3)
    summary = taken_back(process, np.mean(VALUES))
    assert abs(load("out").estimates - np.mean(VALUES)).max() < 1e-6
    assert summary["split"] is None and events(load("out"), "return")


def test_ten_percent_of_real_packet_loss_changes_no_bit(lan):
    for host in (1, 2, 3):
        lan.drop(host, "tcp dport != 22 numgen random mod 10 0")
    tables = scenario("admm", rounds=60)
    finish(launch(lan, tables))
    assert same_bits(load("out"), run(tables, launcher="sim"))
    assert int(re.search(r"packets (\d+)", lan.run(1, "nft list ruleset"))[1]) > 5


def test_losing_a_whole_host_is_survived_and_reported(lan):
    process = launch(lan, scenario("admm", **ENDLESS, deadline=BRIEF, faults=[PACE]))
    wait_for_round("out", 1)
    lan.power_off(3)
    shutil.rmtree(Path(os.environ["TMPDIR"], "h3"))
    (lost,) = wait_until(lambda: events(peek("out"), "host-lost"), "the news")
    survivors = [i for i in range(8) if str(i) not in lost["nodes"]]
    summary = stop_once_at(process, np.take(VALUES, survivors).mean(), survivors)
    lan.run(3, "ip link set lan up")
    nodes = summary["nodes"].values()
    assert [node["alive"] for node in nodes] == [node["host"] != "h3" for node in nodes]
    assert summary["error"] < 1e-6 and "dead at the end" in summary["warnings"][0]
    assert [event["host"] for event in events(load("out"), "host-lost")] == ["h3"]


def test_agents_leave_every_host_when_the_coordinator_is_killed(lan):
    process = launch(lan, scenario(rounds=FOREVER, trace_every=10, deadline=BRIEF))
    wait_for_round("out", 10)
    process.kill()
    process.communicate()
    wait_until(lambda: not lan.strays(), "the agents to leave")


def test_each_host_reads_its_own_file(lan):
    for host in (1, 2, 3):
        Path(os.environ["TMPDIR"], f"h{host}", "t.csv").write_text(f"t\n{host}\n{10 * host}\n")
    problem = {"files": "~/t.csv", "columns": ["t"]}
    summary = finish(
        launch(lan, scenario("admm", {"kind": "ring", "n": 3}, problem), hosts=["h1", "h2", "h3"])
    )
    assert summary["reference"] is None and load("out").estimates == pytest.approx(11)


def test_what_is_wrong_with_each_host_is_named_before_the_launch(lan):
    lan.power_off(1)
    old = Path("old/peeropt-0.0.1.dist-info").absolute()
    old.mkdir(parents=True)
    (old / "METADATA").write_text("Metadata-Version: 2.1\nName: peeropt\nVersion: 0.0.1\n")
    hosts = [
        "h1",
        {"host": "h2", "command": "/nowhere/peeropt"},
        {"host": "h3", "command": f"env PYTHONPATH={old.parent} {PEEROPT}"},
    ]
    path = write(scenario(deploy=DEPLOY | {"hosts": hosts}))
    errors = cli("run", path, "--launcher=ssh", status=2, prefix=lan.on(0)).stderr
    for problem in ("cannot reach h1", "h2 cannot run `/nowhere/peeropt`", "h3 has peeropt 0.0.1"):
        assert problem in errors
    assert not Path("runs").exists()


def test_ssh_carries_a_users_own_file(lan):
    finish(launch(lan, with_own_code()))
    assert same_bits(load("out"), run(with_own_code(), launcher="sim"))


def test_a_host_whose_ssh_client_has_ended_is_not_lost(lan):
    process = launch(lan, scenario("admm", **ENDLESS, faults=[PACE]))
    wait_for_round("out", 1)
    first, second, _ = psutil.Process(process.pid).children()
    first.kill()
    second.terminate()
    wait_for_round("out", load("out").trace["round"].max() + 600)
    assert stop_once_at(process, np.mean(VALUES))["verdict"] == "converged"
    assert not events(load("out"), "host-lost")


@slow
def test_many_hosts_behind_one_jump_host_and_a_remote_command_in_the_config(lan):
    names = [f"far{i}" for i in range(16)]
    jump = f"Host far*\n  HostName {lan.address(2)}\n  ProxyJump h1\n  RemoteCommand tmux attach\n"
    Path("ssh_config").write_text(jump + Path("ssh_config").read_text())
    tables = scenario("gossip", {"kind": "ring", "n": 16}, {"generate": {}}, rounds=5)
    assert {it["host"] for it in finish(launch(lan, tables, hosts=names))["nodes"].values()} == {
        *names
    }


def test_three_hosts_are_steered_by_hand(lan):
    with live(endless(deploy=DEPLOY), "--launcher=ssh", prefix=lan.on(0)) as process:
        broken_and_healed(process, prefix=lan.on(0))
    assert is_repeated()
