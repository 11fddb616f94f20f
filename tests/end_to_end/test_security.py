import contextlib
import re
from pathlib import Path

import msgpack
import numpy as np
import zmq
from support import FOREVER, VALUES, finish, scenario, start, wait_for_round, write
from support.rig import Rig
from zmq.utils.monitor import recv_monitor_message

from peeropt.coordinator import run
from peeropt.coordinator.control.hosts.control_socket import ControlSocket
from peeropt.deploy import secret
from peeropt.deploy.control_connection import ControlConnection
from peeropt.node.links import curve, frames
from peeropt.node.runtime.messages import Done, Error, Trace

TRIANGLE = scenario("gossip", {"kind": "ring", "n": 3}, {"values": VALUES[:3]}, rounds=20)
LIE = np.array([1e6]).tobytes()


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
    with contextlib.closing(ControlSocket("127.0.0.1:0", plaintext=False)) as board:
        server, guest = secret.decode(board.invitation.secret)
        for keys, admitted in ((None, False), (curve.KeyPair.generate(), False), (guest, True)):
            line = ControlConnection()
            line.post(Error(str(admitted)))
            frame = line.frames(0)[0]
            assert handshake(zmq.DEALER, board.invitation.endpoint, keys, server, frame) == admitted
        assert [it for _, messages in board.receive(30) for it in messages] == [Error("True")]


def test_a_link_admits_only_neighbours_and_only_under_their_own_name():
    keys = [curve.KeyPair.generate() for _ in range(3)]
    with Rig(TRIANGLE, keys) as rig:
        as_node_one = frames.data_frame(1, 0, 0, LIE)
        for who, admitted in ((None, False), (curve.KeyPair.generate(), False), (keys[2], True)):
            assert (
                handshake(zmq.PUSH, rig.addresses[0], who, keys[0].public, as_node_one) == admitted
            )
        rig.go(rig.addresses)
        rig.pump_until(Done)
        assert (rig.estimates() == run(TRIANGLE, launcher="sim").estimates).all()
        assert rig.last(0, Trace).rejected == 1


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
        assert rig.last(0, Trace).rejected >= 2 * 20 * len(junk)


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
