"""The short cut against the whole way, on sockets that play a script."""

import contextlib
from collections import deque
from types import SimpleNamespace
from unittest import mock

import msgpack
import zmq
from hypothesis import given
from hypothesis import strategies as st
from support import examples, scenario

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.links import fast_network, frames, network

BRIEF = make_briefs(read_scenario(scenario("gossip", {"kind": "ring", "n": 4}, {"generate": {}})))[
    0
]

senders, payloads = st.sampled_from([1, 3]), st.sampled_from([b"", b"a", b"b" * 250, b"c" * 300])
small = st.integers(0, 3)
odd = st.sampled_from([-1, 0, 1, 2, 32, True, 1.0, None, b"x", "x", [1]])
arrivals = st.one_of(
    st.builds(frames.data_frame, senders, small, st.integers(0, 1), payloads),
    st.builds(frames.data_frame, senders, small, st.just(0), payloads),
    st.builds(frames.notice_frame, senders, st.builds(frames.Status, small, small, small, small)),
    st.builds(frames.notice_frame, senders, st.builds(frames.Resend, st.sampled_from([0, 32]))),
    st.tuples(senders | odd, small | odd, payloads | odd, odd).map(msgpack.packb),
    st.tuples(senders | odd, small | odd, payloads | odd).map(msgpack.packb),
    st.binary(max_size=4),
    st.none(),
)


class Scripted:
    """None in the script is a time-out."""

    encrypted = over_tcp = False

    def __init__(self, script, reachable):
        self.inbox, self.script, self.sent = SimpleNamespace(), deque(script), []
        self.outlets = {j: (self.sent, j) for j in reachable}

    def connect(self, peer):
        self.sent.append((peer, "dialled"))

    def send(self, peer, frame):
        if peer in self.outlets:
            self.sent.append((peer, frame))
        return peer in self.outlets

    def receive(self):
        return None if (frame := self.script.popleft()) is None else (frame, None)

    def receive_plain(self):
        if (frame := self.script.popleft()) is None:
            raise zmq.Again
        return frame


def story(kind, script, outgoing, reachable):
    sockets, told = Scripted(script, reachable), []
    net = kind(BRIEF, sockets, 64, lambda: None, lambda *event: told.append(event))
    with contextlib.suppress(IndexError):  # the script is over
        for k, exchanges in enumerate(outgoing):
            net.begin(k)
            for number, sent in enumerate(exchanges):
                told.append(net.exchange(number, sent, [1, 3]))
    counters = net.rejected, net.payload_bytes, net.wire_bytes, net.down, net.waiting_for()
    return told, sockets.sent, counters, [vars(link) for link in net.links.values()]


@examples(200)
@given(
    st.lists(arrivals, min_size=4, max_size=30),
    st.lists(st.lists(st.dictionaries(senders, payloads), min_size=1, max_size=2), min_size=1),
    st.sampled_from([[1, 3], [3]]),
)
def test_whatever_arrives_it_does_what_the_network_does(script, outgoing, reachable):
    def send_now(outlet, frame, _):
        outlet[0].append((outlet[1], frame))

    still = SimpleNamespace(monotonic=lambda: 0.0)
    with (
        mock.patch.object(fast_network, "send_now", send_now),
        mock.patch.object(network, "time", still),
        mock.patch.object(network.Network, "tick_if_due"),
    ):
        quick = story(fast_network.FastNetwork, script, outgoing, reachable)
        assert quick == story(network.Network, script, outgoing, reachable)
