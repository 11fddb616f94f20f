import dataclasses
import re
from typing import get_args, get_origin

import msgpack
import pytest

from peeropt.deploy.control_connection import ControlConnection
from peeropt.node.runtime import messages as msg

SENDERS = (msg.HostReport, msg.HostOrder, msg.AgentReport, msg.AgentOrder)
RECORDS = list(dict.fromkeys(kind for sender in SENDERS for kind in sender.__subclasses__()))
SAMPLES = {int: 3, float: 0.5, bool: True, str: "text", bytes: b"\xff"}


def sample(kind):
    parts = get_args(kind)
    if get_origin(kind) is list:
        return [sample(parts[0])]
    if get_origin(kind) is dict:
        return {sample(parts[0]): sample(parts[1])}
    if parts or kind in SENDERS:
        return sample((parts or kind.__subclasses__())[0])
    return SAMPLES.get(kind) or kind(*(sample(it.type) for it in dataclasses.fields(kind)))


def on_the_wire(message):
    return msgpack.unpackb(msg.pack(message), strict_map_key=False)


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_is_in_the_table_and_comes_back_as_it_was_sent(kind):
    assert re.search(rf"\b{kind.__name__}\b", msg.__doc__)
    assert msg.parse(on_the_wire(sample(kind))) == sample(kind)


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_with_a_field_too_many_too_few_or_of_another_type_is_refused(kind):
    good = on_the_wire(sample(kind))
    assert msg.parse([*good, 0]) is None and msg.parse(good[:-1]) is None
    for place in range(len(good)):
        for wrong in ([{}], {0.5: 0}):
            assert msg.parse([*good[:place], wrong, *good[place + 1 :]]) is None


@pytest.mark.parametrize(
    "value",
    [None, 3, "done", {"done": 1}, ["unknown"], ["fromagent", 0, ["bye"]], ["spawn", ["done"]]],
)
def test_what_is_no_record_or_is_in_the_wrong_envelope_is_refused(value):
    assert msg.parse(value) is None


def test_a_malformed_message_does_not_take_the_others_in_its_frame_with_it():
    bundle = [msgpack.packb(["spawn", "3"]), msg.pack(msg.Stop())]
    assert ControlConnection().take(msgpack.packb([1, 0, False, bundle])) == [msg.Stop()]


def test_hello_and_refused_are_as_earlier_releases_write_and_read_them():
    fields = ["0.8.0", "host", ["a"], 2, 0, {"mine.py": "digest"}]
    assert msg.parse(["hello", *fields]) == msg.Hello(*fields)
    assert on_the_wire(msg.Refused("why")) == ["refused", "why"]
