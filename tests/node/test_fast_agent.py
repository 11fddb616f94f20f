"""The short cut against the whole way."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenario

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.agent import Agent
from peeropt.node.algorithms.gossip import mix
from peeropt.node.errors import Diverged
from peeropt.node.fast_agent import FastAgent
from peeropt.node.faults.kinds import Drop, Stubborn

numbers = st.floats(-10, 10) | st.floats() | st.sampled_from([1.7e308, -1.7e308, 1e304])
FAULTS = [Stubborn(nodes=[0], value=3.0), Drop(probability=0.5)]


def floats(dimension):
    return st.lists(numbers, min_size=dimension, max_size=dimension).map(np.array)


def play(agent, down, k, received, lost):
    exchange = agent.begin(k)
    down |= lost
    try:
        agent.receive({j: it for j, it in received.items() if j in exchange[1]})
    except Diverged:
        return "diverged", agent.trace_values()
    return exchange, agent.trace_values(), agent.channel.rejected


@pytest.mark.parametrize(("name", "dimension"), [("gossip", 1), ("dgd", 3), ("admm", 2)])
def test_whatever_arrives_it_does_what_the_agent_does(name, dimension):
    tables = scenario(name, {"kind": "ring", "n": 4}, {"generate": {"dimension": dimension}})
    brief = make_briefs(read_scenario(tables))[0]
    payloads = floats(dimension).map(np.ndarray.tobytes) | st.binary(max_size=9)
    rarely = st.sampled_from([set()] * 4 + [{1}])
    rounds = st.tuples(st.dictionaries(st.sampled_from([1, 3]), payloads), rarely, rarely)

    @given(st.lists(rounds, max_size=8), st.sampled_from(FAULTS), st.integers(0, 12))
    def check(script, fault, start):
        stories = []
        for kind in (Agent, FastAgent):
            down, story = set(), []
            agent = kind(brief, down)
            for k, (received, away, lost) in enumerate(script):
                if k == start:
                    later = dataclasses.replace(fault, start=k)
                    agent.amend(dataclasses.replace(brief, faults={0: later}))
                down.clear()
                down |= away
                story.append(play(agent, down, k, dict(sorted(received.items())), lost))
            stories.append(story)
        assert stories[0] == stories[1]

    with np.errstate(all="ignore"):
        check()


def test_a_usual_round_takes_the_short_cut(monkeypatch):
    tables = scenario("gossip", {"kind": "ring", "n": 3}, {"values": [0.0, 3.0, 6.0]})
    agent = FastAgent(make_briefs(read_scenario(tables))[0], set())
    agent.play_alone(0)
    for name in ("begin", "receive", "_commit"):
        monkeypatch.delattr(Agent, name)
    assert agent.begin(1) == ({1: bytes(8), 2: bytes(8)}, [1, 2])
    agent.receive({1: np.array([3.0]).tobytes(), 2: np.array([6.0]).tobytes()})
    assert agent.estimate.tolist() == [3.0]


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=5), st.floats(0.01, 1))
def test_a_scalar_mixes_to_the_bits_of_a_vectors_coordinate(values, weight):
    def mixed(dimension):
        x, *others = (np.full(dimension, value) for value in values)
        return mix(x, dict(enumerate(others)), None, weight)[:1].tobytes()

    assert mixed(1) == mixed(2)
