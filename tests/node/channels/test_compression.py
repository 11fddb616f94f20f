import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peeropt.node import Integers, Raw, Sparse
from peeropt.node.errors import BadMessage, Diverged, ForbiddenMessage

sizes, seeds = st.integers(1, 300), st.integers(0, 999)
TWO, ONES = np.array([0, 2]), np.ones(2)


def whole_bytes(bits):
    return -(-bits // 8)


def draw_integers(rng, bits, signed, count):
    low = -(2 ** (bits - 1)) * signed
    return rng.choice([low, low + 2**bits - 1, *rng.integers(low, low + 2**bits, 5)], count)


@given(sizes, st.integers(1, 32), st.booleans(), seeds)
def test_integers_take_their_bits_and_no_more(dimension, bits, signed, seed):
    a, b = draw_integers(np.random.default_rng(seed), bits, signed, (2, dimension))
    alone = Integers("q", bits=bits, signed=signed)
    payload = alone.encode(a, dimension)
    assert len(payload) == whole_bytes(bits * dimension)
    assert (alone.decode(payload, dimension) == a).all()

    several = Integers("a", "b", bits=bits, signed=signed, numbers=("scale",))
    payload = several.encode((a, b, np.float32(0.5)), dimension)
    assert len(payload) == whole_bytes(2 * bits * dimension) + 8
    assert [np.asarray(it).tolist() for it in several.decode(payload, dimension)] == [
        a.tolist(),
        b.tolist(),
        0.5,
    ]


@given(sizes, st.floats(0, 1), st.none() | st.integers(1, 16), st.booleans(), seeds)
def test_a_sparse_message_is_billed_for_the_entries_that_it_has(dimension, part, bits, fixed, seed):
    rng, count = np.random.default_rng(seed), round(part * dimension)
    places = rng.permutation(dimension)[:count]
    values = draw_integers(rng, bits, True, count) if bits else rng.normal(size=count)
    entries = count if fixed and count else None
    message = Sparse("d", entries=entries, bits=bits, numbers=("scale",))
    payload = message.encode((places, values, 2.5), dimension)
    where = min(dimension, count * int(np.ceil(np.log2(dimension)))) * (count < dimension)
    counted = 0 if entries else 1 + (dimension > 255)
    assert len(payload) == counted + 8 + whole_bytes(where) + whole_bytes(count * (bits or 64))
    assert len(payload) <= message.size(dimension)
    *arrays, scale = message.decode(payload, dimension)
    assert list(zip(*arrays, strict=True)) == sorted(zip(places, values, strict=True))
    assert scale == 2.5 and not any(array.flags.writeable for array in arrays)


@given(st.integers(1, 12), st.binary(max_size=20))
def test_forged_bytes_are_refused_or_are_a_message(dimension, data):
    kinds = Integers("q", bits=3, numbers=("s",)), Sparse("d"), Sparse("d", bits=2), Raw(most=9)
    for message in (*kinds, Sparse("d", entries=2, bits=4)):
        with contextlib.suppress(BadMessage):
            value = message.decode(data or b"1", dimension)
            assert len(message.encode(value, dimension)) == len(data or b"1")


@pytest.mark.parametrize(
    ("message", "value", "complaint"),
    [
        (Integers("q"), np.zeros(3), r"3 integers from -128 to 127.*3 float64.*astype"),
        (Integers("q"), np.zeros(4, int), "an array of 4 int64"),
        (Integers("q"), np.array([0, 0, 200], np.uint8), "send 200: clip.*signed=False"),
        (Integers("q", bits=4), np.array([0, 0, -9]), "from -8 to 7, but tried to send -9"),
        (Integers("q", bits=32), np.array([0, 0, 2**63 + 1], np.uint64), "clip them"),
        (Integers("q", numbers=("s",)), np.zeros(3, int), r"sends \(q, s\)"),
        (Sparse("d"), np.zeros(3), r"sends \(places, values\)"),
        (Sparse("d"), (TWO, np.ones(3)), "as many float64"),
        (Sparse("d"), (np.array([True, False]), ONES), "an array of indices"),
        (Sparse("d"), (np.array([1, 1]), ONES), "must differ"),
        (Sparse("d"), (np.array([-1, 1]), ONES), "from 0 to 2"),
        (Sparse("d"), (np.array([1, 3]), ONES), "from 0 to 2"),
        (Sparse("d", entries=1), (TWO, ONES), "declares 1 entries, but tried to send 2"),
        (Sparse("d", bits=4), (TWO, ONES), "as many integers"),
        (Raw(), "text", "sends bytes"),
        (Raw(), b"", "None for silence"),
        (Raw(most=2), b"abc", "1 to 2 bytes, but tried to send 3"),
    ],
)
def test_what_is_not_declared_cannot_be_sent(message, value, complaint):
    with pytest.raises(ForbiddenMessage, match=complaint):
        message.encode(value, 3)


def test_a_scale_that_has_overflowed_is_divergence():
    with pytest.raises(Diverged):
        Integers("q", numbers=("s",)).encode((np.zeros(3, int), np.inf), 3)
