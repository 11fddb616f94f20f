"""The slips that users' classes invite."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from support import VALUES, scenario

from peeropt.coordinator import ScenarioError, run
from peeropt.node import Algorithm, Integers, Loss, Needs

LIAR = {"kind": "byzantine", "nodes": [0], "scale": 1e6}


def simulated(kind, **settings):
    return run(scenario({"name": kind}, **{"rounds": 3} | settings), launcher="sim")


class Adder(Algorithm):
    amount: float = 1.0

    def update(self, x, inbox, now):
        return x + self.amount


def test_a_subclass_changes_a_default_without_an_annotation():
    class Tenfold(Adder):
        amount = 10

    assert simulated(Tenfold).estimates[:, 0] == pytest.approx(np.add(VALUES, 30))


def test_a_parameter_may_be_an_array_but_no_function():
    class Arrayed(Adder):
        amount: np.ndarray = np.int64(2)

    class Calling(Adder):
        compress: Callable = abs

    assert simulated(Arrayed).scenario["algorithm"]["amount"] == 2
    with pytest.raises(ScenarioError, match=r"algorithm\.compress is a .*remove its annotation"):
        simulated(Calling)


class Pair(NamedTuple):
    x: np.ndarray
    out: np.ndarray


class Diffusion(Algorithm):
    def start(self, x, now):
        return Pair(x, x)

    def send(self, state, now):
        return state.out + now.rng.normal() + np.random.rand()

    def update(self, state, inbox, now):
        return state


def test_a_lie_that_changes_no_message_is_warned_of():
    class Pinned(Diffusion):
        def pin(self, state, x):
            return Pair(x, x)

    class Nameless(Adder):
        def start(self, x, now):
            return [x]

    assert "define pin" in simulated(Diffusion, faults=[LIAR]).summary["warnings"][0]
    for kind, faults in ((Diffusion, []), (Pinned, [LIAR]), (Adder, [LIAR])):
        assert "define pin" not in str(simulated(kind, faults=faults).summary["warnings"])
    with pytest.raises(ScenarioError, match="no field x: define pin"):
        simulated(Nameless, faults=[LIAR])


def test_agreement_on_a_wrong_value_is_not_put_down_to_the_rounds():
    class Greedy(Algorithm):
        needs = Needs(averaging=True)

        def update(self, x, inbox, now):
            return np.max([x, *inbox.values()], axis=0)

    restart = {"kind": "kill", "nodes": [1], "start": 5, "restart_after": 0}
    assert "have stopped moving" in simulated(Greedy, rounds=40, faults=[restart]).summary["reason"]


def test_what_was_sent_has_the_integers_that_arrive():
    class Signs(Algorithm):
        message = Integers("q", bits=1, signed=False)

        def send(self, x, now):
            return np.zeros(1, np.uint8)

        def update(self, x, inbox, now):
            return 0.5 * (2 * now.sent - 1)

    assert (simulated(Signs).estimates == -0.5).all()


def test_a_cost_may_use_any_names_and_is_not_called_in_every_round():
    calls = []

    class Named(Loss):
        outputs: str = "all"

        def value(self, e):
            calls.append(1)
            return e * e

        def slope(self, e):
            return 2 * e

    tables = scenario("dgd", {"kind": "ring", "n": 2}, {"cost": Named, "values": [1, 3]})
    assert run(tables, launcher="sim").summary["objective"] == pytest.approx(2)
    assert len(calls) < 1000


def test_a_failed_run_shows_its_cause_without_the_frames():
    class Broken(Algorithm):
        def update(self, x, inbox, now):
            raise KeyError("mine")

    assert "node 0 raised an exception: KeyError: 'mine'\n" in repr(simulated(Broken))
