import contextlib

import msgpack
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import examples

from peeropt.deploy.control_connection import ControlConnection
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.channels.comparison import Comparison
from peeropt.node.errors import BadMessage
from peeropt.node.links import frames
from peeropt.node.runtime.messages import Message

values = st.recursive(
    st.none() | st.booleans() | st.integers(-4, 2**63) | st.floats() | st.binary(max_size=20),
    lambda inner: st.lists(inner, max_size=7),
)
arbitrary = st.binary(max_size=60) | values.map(msgpack.packb)


@examples(500)
@given(arbitrary)
def test_decoders_take_arbitrary_bytes(data):
    with contextlib.suppress(BadMessage):
        sender, position, content = frames.parse(data)
        assert type(sender) is int and (position >= 0) == isinstance(content, bytes)
    with contextlib.suppress(BadMessage):
        assert all(isinstance(message, Message) for message in ControlConnection().take(data))
    with contextlib.suppress(BadMessage), np.errstate(all="ignore"):
        *vectors, y = ALGORITHMS["push-sum"].message.decode(data, 1)
        assert len(data) == 16 and np.isfinite([*vectors[0], y]).all()
    comparison = Comparison([1], [np.zeros(20)], [np.zeros(20)], [1.0])
    comparison.payloads()
    comparison.receive({1: data})
    assert comparison.rejected or (len(data) == 10 and np.isfinite(comparison.split).all())
