import numpy as np
import pytest

from peeropt.node import packing

ARRAYS = [
    np.zeros((40, 40)),
    -np.zeros((40, 40)),
    np.arange(12.0).reshape(3, 4).T,
    np.array([True, False]),
    np.array(2.5),
    np.empty((0, 3), np.int32),
]


@pytest.mark.parametrize("array", ARRAYS)
def test_an_array_keeps_its_bits_and_can_be_written_to(array):
    [(back,)] = packing.unpack(packing.pack([(array,)]))
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert back.flags.writeable


def test_lists_and_tuples_stay_apart():
    value = {1: [(), [], ((1, [2]), "a")], (3, 4): None}
    assert packing.unpack(packing.pack(value)) == value
