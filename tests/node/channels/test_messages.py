import struct

import numpy as np
import pytest

from peeropt.node.channels.messages import Floats
from peeropt.node.errors import BadMessage, ForbiddenMessage


@pytest.mark.parametrize(
    "value", [np.zeros(3), np.zeros((2, 1)), np.zeros(2, int), [0.0, 0.0], (np.zeros(2), 1.0), "x"]
)
def test_an_undeclared_message_cannot_be_sent(value):
    with pytest.raises(ForbiddenMessage, match=r"declares that it sends \(x\)"):
        Floats("x").encode(value, 2)


@pytest.mark.parametrize("payload", [b"", bytes(8), bytes(24), struct.pack("<2d", 1, np.nan)])
def test_an_undeclared_message_is_not_accepted(payload):
    with pytest.raises(BadMessage):
        Floats("x").decode(payload, 2)
