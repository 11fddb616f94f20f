import contextlib
import re
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import Rig
from support import FOREVER, VALUES, finish, scenario, start, wait_for_round, write
from zmq.utils.monitor import recv_monitor_message

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.control.switchboard import Switchboard
from peeropt.deploy import secret
from peeropt.deploy.line import Line
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.channels.comparison import Comparison
from peeropt.node.errors import BadMessage
from peeropt.node.links import curve, frames

TRIANGLE = scenario("gossip", {"kind": "ring", "n": 3}, {"values": VALUES[:3]}, rounds=20)
LIE = np.array([1e6]).tobytes()

values = st.recursive(
    st.none() | st.booleans() | st.integers(-4, 2**63) | st.floats() | st.binary(max_size=20),
    lambda inner: st.lists(inner, max_size=7),
)
arbitrary = st.binary(max_size=60) | values.map(msgpack.packb)


def handshake(kind, address, keys, server, frame):
    """Whether a client gets in. It tries to deliver `frame` either way."""
    with zmq.Context() as context, context.socket(kind) as client:
        client.linger = 0
        if keys:
            curve.dial(client, keys, server)
        failed = zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        with client.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | failed) as monitor:
            client.connect(address)
            with contextlib.suppress(zmq.Again):
                client.send(frame, zmq.NOBLOCK)
            admitted = recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
            client.disable_monitor()
        client.linger = 5000 * admitted
    return admitted


def test_the_control_plane_admits_only_the_secret():
    with contextlib.closing(Switchboard("127.0.0.1:0", plaintext=False)) as board:
        server, guest = secret.decode(board.invitation.secret)
        for keys, admitted in ((None, False), (curve.KeyPair.generate(), False), (guest, True)):
            line = Line()
            line.post("hello", admitted)
            frame = line.frames(0)[0]
            assert handshake(zmq.DEALER, board.invitation.endpoint, keys, server, frame) == admitted
        assert [message for _, message in board.receive(30)] == [["hello", True]]


def test_a_link_admits_only_neighbours_and_only_under_their_own_name():
    keys = [curve.KeyPair.generate() for _ in range(3)]
    with Rig(TRIANGLE, keys) as rig:
        as_node_one = frames.data_frame(1, 0, 0, LIE)
        for who, admitted in ((None, False), (curve.KeyPair.generate(), False), (keys[2], True)):
            assert (
                handshake(zmq.PUSH, rig.addresses[0], who, keys[0].public, as_node_one) == admitted
            )
        rig.go(rig.addresses)
        rig.pump_until("done")
        assert (rig.estimates() == run(TRIANGLE, launcher="sim").estimates).all()
        assert rig.last(0, "trace")[2] == 1


def test_malformed_frames_are_counted_and_change_nothing():
    junk = [
        b"",
        b"\xc1",
        b"\xdd\xff\xff\xff\xff",
        msgpack.packb({"a": 1}),
        frames.data_frame(9, 0, 0, LIE),
    ]
    with Rig(TRIANGLE) as rig:
        rig.run_tapped(lambda _, frame: [*junk, frame])
        assert (rig.estimates() == run(TRIANGLE, launcher="sim").estimates).all()
        assert rig.last(0, "trace")[2] >= 2 * 20 * len(junk)


def test_the_secret_is_in_no_command_line_environment_or_result(offspring):
    path = write(scenario(rounds=FOREVER, trace_every=100))
    process = start("run", path, "--out", "out", "--transport", "tcp", "--json")
    wait_for_round("out", 1)
    seen = [f"{each.cmdline()} {each.environ()}" for each in offspring()]
    assert any("--secret-file" in text for text in seen)
    process.terminate()
    seen.append(str(finish(process, 130)))
    seen += [file.read_text(errors="replace") for file in Path("out").rglob("*.*")]
    shape = re.compile("[A-Z2-7]{103}=")
    assert shape.match(secret.encode(curve.KeyPair.generate(), curve.KeyPair.generate()))
    assert not any(map(shape.search, seen))


@settings(max_examples=500)
@given(arbitrary)
def test_decoders_take_arbitrary_bytes(data):
    with contextlib.suppress(BadMessage):
        sender, position, content = frames.parse(data)
        assert type(sender) is int and (position >= 0) == isinstance(content, bytes)
    with contextlib.suppress(BadMessage):
        assert all(isinstance(message[0], str) for message in Line().take(data))
    with contextlib.suppress(BadMessage), np.errstate(all="ignore"):
        *vectors, y = ALGORITHMS["push-sum"].message.decode(data, 1)
        assert len(data) == 16 and np.isfinite([*vectors[0], y]).all()
    with contextlib.suppress(BadMessage):
        comparison = Comparison(np.zeros(20), np.zeros(20), 1.0)
        comparison.speak()
        comparison.hear(data)
        assert len(data) == 10 and set(comparison.signs) <= {-1, 0, 1}


@given(st.randoms(use_true_random=True))
def test_the_control_line_delivers_once_and_in_order_over_a_bad_connection(rng):
    one, other, heard = Line(), Line(), []
    for now in range(400):
        if now < 30:
            one.post("count", now)
        for sender, receiver in ((one, other), (other, one)):
            for frame in sender.frames(now):
                for _ in range(rng.choice([0, 1, 1, 2])):
                    heard += receiver.take(frame)
    assert heard == [["count", i] for i in range(30)] and one.delivered


@pytest.mark.parametrize(
    "tables",
    [
        scenario(topology={"kind": "ring", "n": 10**9}),
        scenario(topology={"kind": "complete", "n": 50_000}),
        scenario(topology={"edges": [[0, 10**12]]}),
        scenario(problem={"generate": {"dimension": 10**10}}),
        scenario(topology={"kind": "ring", "n": 1000}, problem={"generate": {"dimension": 10**6}}),
    ],
)
def test_sizes_above_the_limits_are_refused(tables):
    with pytest.raises(ScenarioError, match="above the limit"):
        run(tables)
