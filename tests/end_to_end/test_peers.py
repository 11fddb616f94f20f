"""Peers on real sockets, as processes and from Python."""

import contextlib
import fcntl
import os
import socket
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
import zmq
from support import BRIEF, PATIENT, cli, slow, wait_until
from support.peers import Sensor, reach

from peeropt.node import Peer
from peeropt.node.links import curve
from peeropt.node.peers import frames, keys

VALUES = [20.1, 19.7, 21.3, 20.4, 19.9]
OWN = """
from peeropt.node import Algorithm, Loss, Needs

class Pull(Algorithm):
    needs = Needs(rounds=False)

    def update(self, x, inbox, now):
        if now.cost.start()[0] == 13:
            raise RuntimeError("unlucky")
        return now.cost.prox(sum(inbox.values()) / len(inbox), 1.0) if inbox else x

class Triple(Loss):
    def value(self, e):
        return 1.5 * e * e

    def slope(self, e):
        return 3 * e
"""


@pytest.fixture
def stack(offspring):
    keys.generate("net.key")
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def sensor(stack):
    return lambda *it, **more: stack.enter_context(contextlib.closing(Sensor(*it, **more)))


@pytest.fixture
def peer(stack):
    def make(name, value, *neighbours, listen="127.0.0.1:0", key_file="net.key", **overrides):
        given = {"neighbours": neighbours, "overrides": {"deadline": PATIENT} | overrides}
        made = Peer(name, listen=listen, key_file=key_file, value=value, **given)
        return stack.enter_context(made)

    return make


def agree(value, *peers):
    def there():
        return all(it.settled and abs(it.estimate - value).max() < 1e-9 for it in peers)

    wait_until(there, f"the peers to reach {value}")


def test_five_processes_follow_a_reading_a_sigkill_and_a_newcomer(sensor):
    five, sets = [], [f"deadline={BRIEF}"]
    for name, value in zip("abcde", VALUES, strict=True):
        five.append(sensor(name, value, *(it.address for it in five[-2:]), sets=sets))
    reach(np.mean(VALUES), *five)
    five[0].read("twenty\n1 2\n\n30")
    five[0].process.stdin.close()
    reach(np.mean([30, *VALUES[1:]]), *five)
    assert five[0].says("line 2 of the input: 'twenty'") and five[0].says("line 3 of the input")
    five.pop().process.kill()
    reach(np.mean([30, *VALUES[1:4]]), *five)
    five.append(sensor("f", -4, five[0].address))
    reach(np.mean([30, *VALUES[1:4], -4]), *five)
    assert five[0].lines[-1]["neighbours"] == ["b", "c", "f"]
    assert np.diff([line["seconds"] for line in five[0].lines]).min() >= 0.0999
    five[-1].process.terminate()
    assert five[-1].process.wait() == 0 and five[0].says("'f' has left")


def test_from_python_in_any_order_by_name_and_with_vectors(peer):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    a, c = peer("a", [1, 10], f"localhost:{port}"), peer("c", None)
    agree([1, 10], a)
    b = peer("b", np.array([3, 30]), listen=f"127.0.0.1:{port}")
    c.connect(b.address)
    agree([2, 20], a, b)
    assert c.estimate is None
    c.update((8, 80))
    agree([4, 40], a, b, c)
    with pytest.raises(ValueError, match="dimension 1"):
        c.update(1)
    b.disconnect("a")
    assert b.neighbours == ["c"]
    agree([1, 10], a)
    agree([5.5, 55], b, c)
    with pytest.raises(ValueError, match="'z' is not among"):
        b.disconnect("z")
    with pytest.raises(ValueError, match="that port is in use"):
        peer("d", 1, listen=b.address)


def test_they_hold_the_median_against_a_wild_reading(peer):
    five = []
    for name, value in zip("abcde", [1e9, *VALUES[1:]], strict=True):
        five.append(
            peer(name, value, *(it.address for it in five[-1:]), problem={"cost": "absolute"})
        )
    agree(20.4, *five)


def test_own_code_runs_and_other_code_of_its_name_is_refused(peer, caplog):
    Path("own.py").write_text(OWN)
    Path("other.py").write_text(OWN.replace("3 * e", "3.0 * e"))
    own = {"algorithm": {"name": "own.py:Pull"}, "problem": {"cost": "own.py:Triple"}}
    a = peer("a", 0, **own)
    b = peer("b", 5, a.address, **own)
    agree(1, a)  # 3 (a - 0) = b - a, and 3 (b - 5) = a - b
    peer("c", 1, a.address, **own | {"problem": {"cost": "other.py:Triple"}})
    wait_until(lambda: caplog.text.count("have different code") == 2, "both refusals")
    b.update(13)
    wait_until(lambda: not a.neighbours, "it to leave")
    with pytest.raises(RuntimeError, match=r"(?s)peer 'b' raised.*unlucky"):
        list(b.news())


def test_a_client_without_the_key_changes_nothing(peer, stack):
    a, key = peer("a", 1.0), keys.load("net.key")
    card = frames.PeerInfo(
        b"stranger", "x", 1, "edge-admm (rho = 1.0) on square", ("", ""), PATIENT
    )
    lie = frames.Data(card.boot_id, 0, True, np.array([1e6]).tobytes())
    context = stack.enter_context(zmq.Context())

    def client(own, server):
        dealer = stack.enter_context(context.socket(zmq.DEALER))
        dealer.linger, dealer.reconnect_ivl = 0, -1
        if own:
            curve.dial(dealer, own, server)
        ended = stack.enter_context(dealer.get_monitor_socket(zmq.EVENT_DISCONNECTED))
        dealer.connect(f"tcp://{a.address}")
        for frame in (frames.Hello(card), lie):
            with contextlib.suppress(zmq.Again):
                dealer.send(frames.encode(frame), zmq.NOBLOCK)
        return dealer, ended

    other = curve.KeyPair.generate()
    for own, server in [(None, None), (other, other.public), (other, key.public)]:
        dealer, ended = client(own, server)
        assert ended.poll(1000 * PATIENT) and not dealer.poll(0)
    agree(1, a)
    assert a.neighbours == []
    client(key, key.public)  # with the key, the very same frames do
    wait_until(lambda: a.neighbours == ["x"] and a.estimate > 1000, "the lie")


def test_unread_output_and_errors_stall_nothing(peer, sensor):
    unread, full = os.pipe()
    os.write(full, bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
    a = peer("a", 0.0)
    b = sensor("b", "bad\n" * 3000 + "4", a.address, stdout=full, stderr=full)
    agree(2, a)
    b.read(8)
    agree(4, a)
    b.process.terminate()
    assert b.process.wait() == 0
    os.close(unread)
    os.close(full)


def test_joins_and_leaves_keep_no_descriptor_or_thread(peer):
    hub, process = peer("hub", 1.0), psutil.Process()
    agree(1, hub)
    before = process.num_fds(), process.num_threads()
    for number in range(6):
        with peer(f"guest {number}", 3.0) as guest:
            caller, called = [guest, hub][:: 1 if number % 2 else -1]
            caller.connect(called.address)
            agree(2, hub, guest)
            if caller is hub:
                hub.disconnect(guest.name)
        agree(1, hub)
    wait_until(lambda: process.num_fds() <= before[0], "the descriptors to close")
    wait_until(lambda: process.num_threads() <= before[1], "the threads to end")


@slow
def test_the_commands_exit_statuses():
    cli("keygen", "net.key")
    assert "exists" in cli("keygen", "net.key", status=2).stderr
    usual = ("peer", "--name=a", "--listen=127.0.0.1:0", "--key-file=net.key")
    assert "without a reading" in cli(*usual, status=2, stdin=subprocess.DEVNULL).stderr
    Path("own.py").write_text(OWN)
    refused = cli(*usual, "--set=algorithm.name=own.py:Pull", input="13", status=2)
    assert "unlucky" in refused.stderr
