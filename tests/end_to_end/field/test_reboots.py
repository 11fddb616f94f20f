"""Machines that go down, and those that come in their place."""

import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import BRIEF, IDLE_PACE, events, needs, peek, slow, wait_until
from support.fleet import SIX, ring

from peeropt.coordinator import load

pytestmark = [needs("root", "ip", "nft", "ss"), slow]


def settle_at(fleet, point, nodes=slice(None)):
    wait_until(lambda: abs(load("out").estimates[nodes] - point).max() < 1e-9, point)


def test_a_quick_reboot_with_checkpoints_changes_no_bit(fleet):
    fleet.launch(ring(deadline=10, restart_after=0)).go_on()
    fleet.crash(2)
    fleet.join(2)
    fleet.go_on()
    summary = fleet.stop()
    assert [node["restarts"] for node in summary["nodes"].values()] == [0, 0, 1, 1, 0, 0]
    assert not events(load("out"), "suspect", "afresh") and fleet.has_undisturbed_bits()
    assert fleet.joins[2].wait() == 0 and not list(fleet.disk(2).iterdir())


@pytest.mark.parametrize("disk", ["no checkpoints", "damaged", "old"])
def test_without_a_good_checkpoint_the_nodes_start_afresh_and_the_optimum_is_reached(fleet, disk):
    restarts = {} if disk == "no checkpoints" else {"restart_after": 0}
    fleet.launch(ring("admm", deadline=BRIEF, **restarts)).go_on(10)
    old = {file: file.read_bytes() for file in fleet.disk(2).rglob("*.checkpoint")}
    fleet.go_on(200)
    fleet.crash(2)
    for file, content in old.items():
        file.write_bytes(content if disk == "old" else bytes(len(content)))
    fleet.join(2)
    fleet.go_on(200)
    settle_at(fleet, np.mean(SIX))
    summary, result = fleet.stop(), load("out")
    assert summary["verdict"] == "converged" and "started afresh" in summary["warnings"][-1]
    assert {event["node"] for event in events(result, "afresh")} == {"2", "3"}
    rows = result.trace[result.trace["node"] == 2]
    assert rows["round"].tolist() == list(range(len(rows)))
    assert (np.diff(rows["payload_bytes"]) >= 0).all() and (np.diff(rows["seconds"]) > 0).all()


def test_a_spare_takes_the_place_of_a_silent_host_which_is_then_sent_away(fleet):
    fleet.launch(ring("edge-admm", deadline=BRIEF)).go_on(10)
    assert "has a machine already" in fleet.join(4, own=False).communicate()[1]
    fleet.lan.run(0, "ip link set v3 down")
    settle_at(fleet, np.mean(SIX[:4]), slice(4))
    fleet.join(4, "--name=spare", own=False)
    settle_at(fleet, np.mean(SIX))
    fleet.lan.run(0, "ip link set v3 up")
    assert "spare has taken this machine's place" in fleet.joins[3].communicate()[1]
    fleet.go_on()
    settle_at(fleet, np.mean(SIX))
    summary = fleet.stop()
    assert summary["verdict"] == "converged" and summary["nodes"]["5"]["host"] == "spare"


@pytest.mark.parametrize("how", ["crash", "shutdown"])
def test_a_host_that_is_lost_before_the_start_is_waited_for(fleet, how):
    fleet.coordinate(ring(rounds=50, deadline=BRIEF))
    fleet.join(1), fleet.join(2)
    wait_until(lambda: len(events(peek("out"), "start")) == 4, "four agents")
    fleet.crash(2) if how == "crash" else fleet.joins[2].terminate()
    fleet.join(3)
    fleet.wait_to_read("lost a host: h2")
    fleet.wait_to_read("take these nodes: 2, 3\n")
    fleet.join(2)
    assert fleet.finish()["rounds"] == 50 and fleet.has_undisturbed_bits()


def test_the_only_host_may_reboot_and_private_data_is_still_judged(fleet):
    for node, value in enumerate(SIX):
        Path(f"{node}.csv").write_text(f"t\n{value}\n{value + 1}\n")
    problem = {"files": "{node}.csv", "columns": ["t"]}
    fleet.coordinate(ring("admm", rounds=600, deadline=BRIEF) | {"problem": problem})
    fleet.join(1, own=False)
    fleet.go_on(1)
    fleet.joins[1].send_signal(signal.SIGTERM)
    assert "ended by SIGTERM" in fleet.joins[1].communicate()[1]
    fleet.join(1, own=False)
    assert fleet.finish()["verdict"] == "converged"
    assert load("out").estimates == pytest.approx(np.mean(SIX) + 0.5)


def test_the_survivors_of_a_killed_join_finish_without_waiting_for_it(fleet):
    fleet.launch(ring("admm", rounds=500, deadline=BRIEF)).go_on(1)
    fleet.joins[3].kill()
    summary = fleet.finish()
    assert summary["verdict"] == "converged" and "waiting up to" not in fleet.log()
    assert summary["reference"] == pytest.approx([np.mean(SIX[:4])])


def test_a_tolerance_is_not_met_in_rounds_that_a_vanished_host_took_part_in(fleet):
    slowly = {"name": "admm", "rho": 10}
    fleet.launch(ring(slowly, tolerance=1e-7, deadline=BRIEF)).go_on(1)
    fleet.joins[3].send_signal(signal.SIGSTOP)  # its agents go on, and their rows are lost
    settle_at(fleet, np.mean(SIX), slice(4))
    fleet.joins[3].kill()
    summary = fleet.finish()
    assert summary["verdict"] == "converged"
    assert summary["reference"] == pytest.approx([np.mean(SIX[:4])])


def test_the_sensor_comes_back_with_the_nodes_of_its_machine(fleet):
    fleet.coordinate(ring({"name": "sign", "channel": "sensor"}, deadline=BRIEF, faults=[]))
    fleet.join(1)
    fleet.wait_to_read("these nodes: 2, 3, 4, 5")
    fleet.join(2), fleet.join(3)
    fleet.go_on(1)
    fleet.joins[1].terminate()
    fleet.wait_to_read("lost a host")
    fleet.join(1)
    wait_until(lambda: len(events(load("out"), "return")) == 12, "both ends of every link")
    fleet.go_on()
    assert fleet.stop()["split"] is None


@pytest.mark.parametrize("restarts", [{}, {"restart_after": 0}])
def test_of_two_hosts_that_go_down_together_one_comes_back(fleet, restarts):
    fleet.launch(ring("admm", deadline=BRIEF, **restarts)).go_on(1)
    fleet.crash(2), fleet.crash(3)
    fleet.join(2)
    settle_at(fleet, np.mean(SIX[:4]), slice(4))
    fleet.wait_to_read("lost a host: h3")
    assert fleet.stop()["verdict"] == "converged"


def test_a_replaced_join_that_wakes_up_leaves_its_successors_checkpoints_alone(fleet):
    fleet.launch(ring("admm", deadline=BRIEF, restart_after=0)).go_on(1)
    old, frozen = fleet.joins[2], list(map(psutil.Process, fleet.lan.processes(2)))
    for process in frozen:
        process.suspend()
    fleet.join(2)
    wait_until(lambda: len(events(load("out"), "start")) == 8, "the successor's agents")
    for process in sorted(frozen, key=lambda it: it.pid == old.pid):  # it ends the others
        process.resume()
    assert "has taken this machine's place" in old.communicate()[1]
    fleet.go_on(200)
    assert all(node["alive"] for node in fleet.stop()["nodes"].values())
    assert fleet.joins[2].wait() == 0 and not list(fleet.disk(2).iterdir())


def test_shares_stay_equal_when_a_machine_joins_twice(fleet):
    fleet.coordinate(ring(rounds=5, deadline=BRIEF))
    for host, agents in ((1, 2), (1, 4), (2, 6), (3, 8)):
        if host in fleet.joins:
            fleet.crash(host)
        fleet.join(host, f"--name=h{host}", "--share=3", own=False)
        wait_until(lambda n=agents: len(events(load("out"), "start")) >= n, "its agents")
    hosts = sorted(node["host"] for node in fleet.finish()["nodes"].values())
    assert hosts == ["h1", "h1", "h2", "h2", "h3", "h3"]


@pytest.mark.parametrize("flags", [["--plaintext"], []])
def test_a_host_leaves_when_it_finds_the_next_run_on_its_coordinators_port(fleet, flags):
    old = fleet.coordinate(ring(faults=[IDLE_PACE]), *flags).join(1, *flags, own=False)
    fleet.go_on(1)
    old.send_signal(signal.SIGSTOP)
    with fleet.process:
        fleet.process.kill()
    Path("out").rename("first")
    fleet.coordinate(ring(), *flags)
    old.send_signal(signal.SIGCONT)
    assert "another has its port" in old.communicate()[1] and not fleet.lan.processes(1)


def test_machines_of_one_name_each_get_their_own_nodes_back(fleet):
    fleet.coordinate(ring(deadline=10, restart_after=0))
    for host in (1, 2):
        fleet.join(host, "--share=2", own=False)
    fleet.go_on()
    fleet.crash(1), fleet.crash(2)
    for host, agents in ((2, 9), (1, 12)):
        fleet.join(host, "--share=2", own=False)
        wait_until(lambda n=agents: len(events(load("out"), "start")) == n, "its agents")
    fleet.go_on()
    fleet.stop()
    assert not events(load("out"), "afresh")


def test_a_spare_that_lacks_a_private_file_is_turned_away_and_the_run_goes_on(fleet):
    for node, value in enumerate(SIX):
        Path(f"{node}.csv").write_text(f"t\n{value}\n")
    problem = {"files": "{node}.csv", "columns": ["t"]}
    fleet.launch(ring("admm", deadline=BRIEF) | {"problem": problem}).go_on(1)
    fleet.crash(3)
    Path("4.csv").rename("elsewhere")
    assert "4.csv: No such file" in fleet.join(3).communicate()[1]
    Path("elsewhere").rename("4.csv")
    fleet.join(3)
    fleet.go_on(200)
    settle_at(fleet, np.mean(SIX))
    assert all(node["alive"] for node in fleet.stop()["nodes"].values())
