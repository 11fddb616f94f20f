import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from peeropt.node.channels.compression import Compressed
from peeropt.node.errors import BadMessage

sizes = st.integers(1, 70)


@given(sizes, sizes, st.none() | st.integers(1, 16), st.integers(0, 999), st.data())
def test_a_sketch_survives_the_wire_and_leaves_less_than_it_took(dimension, top, bits, seed, data):
    message, rng = Compressed(dimension, top, bits), np.random.default_rng(seed)
    x, size = rng.standard_cauchy(dimension), message.size(dimension)
    sketch = message.sketch(x)
    received = message.decode(message.encode(sketch, dimension), dimension).added_to(0 * x)
    assert (received == sketch.added_to(0 * x)).all()
    assert np.linalg.norm(x - received) < np.linalg.norm(x)
    try:
        with np.errstate(all="ignore"):
            forged = message.decode(data.draw(st.binary(min_size=size, max_size=size)), dimension)
    except BadMessage:
        return
    assert np.isfinite(forged.added_to(0 * x)).all()
