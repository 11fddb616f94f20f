import msgpack
from hypothesis import given
from hypothesis import strategies as st

from peeropt.node.links import frames


@given(st.integers(0, 99_999), st.integers(0, 2**33), st.integers(0, 2), st.integers(-20, 20))
def test_frames_around_the_size_where_copies_stop_are_plain_msgpack(sender, k, exchange, extra):
    payload = bytes(range(256)) * 257
    payload = payload[: frames.LARGE + extra]
    frame = frames.data_frame(sender, k, exchange, payload)
    assert msgpack.unpackb(frame)[:3] == [sender, k, payload]
    assert frames.parse(memoryview(frame)) == (sender, 32 * k + exchange, payload)
