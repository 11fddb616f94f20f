"""All that a peer is given: its method, its key file, its readings and its neighbours' frames."""

import contextlib
import os
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import examples
from support.peers import Ether

from peeropt.node import Algorithm, Needs, Peer, Step
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.errors import BadMessage, DataError
from peeropt.node.peers import frames, keys, method, readings


class Fragile(Algorithm):
    needs = Needs(rounds=False)

    def update(self, x, inbox, now):
        return sum((inbox[j] for j in now.neighbours), x)


class Fading(Fragile):
    step: Step = Step()


class Derived(Fragile):
    epsilon: float = None

    def defaults(self, facts):
        return {"epsilon": 1 / facts.max_degree}


@pytest.mark.parametrize("name", [it for it in ALGORITHMS if "edge-admm" not in it])
def test_an_unsound_algorithm_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} is not sound in an open network: it "):
        method.read({"algorithm.name": name})


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"overrides": {"algorithm.name": Fragile}}, "(?s)come, go and are silent.*KeyError"),
        ({"overrides": {"algorithm": {"name": Fading}}}, "its step fades"),
        ({"overrides": {"algorithm.name": Derived}}, "max_degree: set algorithm.epsilon"),
        ({"overrides": {"algorithm.lamda": 1}}, "did you mean 'lambda'"),
        ({"overrides": {"problem.cost": "simplex"}}, "the number of nodes"),
        ({"overrides": {"algorithm.rho": 1e16}}, "seem settled"),
        ({"overrides": {"rounds": 5}}, "unknown key rounds"),
        ({"overrides": {"deadline": 0}}, "deadline is 0"),
        ({"name": ""}, "printable text"),
        ({"listen": "127.0.0.1"}, "write HOST:PORT"),
        ({"neighbours": ["0.0.0.0:7001"]}, "give the host"),
        ({"key_file": "none.key"}, "peeropt keygen"),
        ({"value": float("nan")}, "must be finite"),
        ({"value": "20"}, "a number or a list"),
    ],
)
def test_bad_input_is_refused_before_it_listens(changed, words):
    keys.generate("net.key")
    usual = {"name": "a", "listen": "127.0.0.1:0", "key_file": "net.key", "value": 1}
    with pytest.raises(ValueError, match=words):
        Peer(**usual | changed)


def test_a_key_file_is_private_and_never_replaced():
    before = os.umask(0)
    try:
        keys.generate("net.key")
    finally:
        os.umask(before)
    path, key = Path("net.key"), keys.load("net.key")
    assert path.stat().st_mode & 0o777 == 0o600
    with pytest.raises(ValueError, match="exists"):
        keys.generate(path)
    text = path.read_text()
    path.write_text(text.replace("\n", "\r\n"), "utf-16")
    assert keys.load(path).secret == key.secret
    path.chmod(0o640)
    with pytest.raises(ValueError, match="chmod 600"):
        keys.load(path)
    path.write_text(text[:20] + "AB"[text[20] == "A"] + text[21:])
    with pytest.raises(ValueError, match="damaged"):
        keys.load(path)


@pytest.mark.parametrize("line", ["1.5 -2", "1.5,-2", " [1.5, -2e0] ", "\ufeff+1.5\t\u22122."])
def test_the_ways_to_write_a_reading(line):
    assert readings.parse(line.encode()) == [1.5, -2]


@pytest.mark.parametrize(
    "line",
    ["nan", "1_0", "1,5 2,5", "1,", "[]", "20 C", "1;2", pytest.param("1" * 10**6, id="long")],
)
def test_what_is_no_reading(line):
    with pytest.raises(DataError):
        readings.parse(line.encode())


@given(st.lists(st.text("1 \r\n", min_size=1).map(str.encode)))
def test_lines_do_not_depend_on_how_the_input_is_cut(chunks):
    assert list(readings.lines(chunks)) == b"".join(chunks).splitlines()


parts = st.recursive(
    st.booleans() | st.integers(-1, 2**63) | st.floats() | st.binary(max_size=9) | st.text("a"),
    lambda inner: st.lists(inner, max_size=6),
)
arrays = st.builds(lambda tag, rest: [tag, *rest], st.integers(0, 5), st.lists(parts, max_size=4))
bodies = st.binary(max_size=60) | arrays.map(msgpack.packb)


@examples(300)
@given(st.sampled_from([b"", frames.MARK, frames.HEAD, frames.HEAD]), bodies)
def test_the_decoders_take_arbitrary_bytes(head, body):
    with contextlib.suppress(BadMessage):
        frame = frames.decode(head + body)
        assert frames.decode(frames.encode(frame)) == frame
    with contextlib.suppress(DataError):
        assert np.isfinite(readings.as_vector(readings.parse(body), None)).all()
    assert keys.parse(body) is None


@examples(15)
@pytest.mark.parametrize("cost", ["square", "huber"])
@given(
    st.binary(max_size=30) | st.binary(min_size=24, max_size=24) | st.binary(min_size=8, max_size=8)
)
def test_a_key_holders_arbitrary_payload_stops_nobody(cost, payload):
    ether = Ether({"problem.cost": cost, "algorithm.lambda": 1})
    ether.add("a", 1.0)
    ether.add("b", 1.0, "a")
    ether.run(0.05)
    (life,) = ether.members["a"].membership.links
    ether.post("b", "a", frames.encode(frames.Data(life, 0, True, payload)))
    assert ether.settle(0.05) == pytest.approx(1, abs=1e-6) and ether.neighbours("a") == ["b"]
