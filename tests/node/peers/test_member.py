"""Whole networks in memory, against the closed forms."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import examples, slow
from support.peers import Ether

from peeropt.node import Algorithm, Needs

VALUES = [20.1, 19.7, 21.3, 20.4, 19.9]
MEDIAN = {"problem.cost": "absolute"}


def ring(values, overrides=None, **options):
    ether = Ether(overrides, **options)
    for i, value in enumerate(values):
        ether.add(str(i), value, str((i + 1) % len(values)))
    return ether


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=1e-20)


def test_they_follow_a_reading_a_death_and_a_newcomer():
    ether = ring(VALUES)
    assert ether.settle() == exactly(np.mean(VALUES))
    ether.update("0", -7.0)
    assert ether.settle() == exactly(np.mean([-7, *VALUES[1:]]))
    ether.kill("0")
    assert ether.settle(3.1) == exactly(np.mean(VALUES[1:]))
    ether.add("new", 100.0, "2")
    assert ether.settle() == exactly(np.mean([100, *VALUES[1:]]))
    assert ether.neighbours("2") == ["1", "3", "new"]


def test_a_settled_network_only_beats_and_news_crosses_it_at_once():
    ether = ring(VALUES)
    before = ether.settle(3)
    sent = ether.frames
    ether.run(30)
    assert ether.frames - sent == pytest.approx(10 * 30 / 0.75, abs=10)
    ether.update("0", 30.0)
    ether.run(0.02)
    assert (ether.estimates > before + 0.01).all()


def test_each_side_of_a_partition_has_its_own_mean_until_it_heals():
    ether = ring(VALUES)
    ether.settle()
    ether.cut = {"0", "1"}
    assert ether.settle(3.1) == exactly([np.mean(VALUES[:2])] * 2 + [np.mean(VALUES[2:])] * 3)
    ether.cut = set()
    assert ether.settle() == exactly(np.mean(VALUES))


def test_slow_and_lossy_links_change_only_the_time():
    ether = ring(VALUES, {"deadline": 20}, latency=0.3, loss=0.1)
    ether.run(400)
    assert ether.estimates == exactly(np.mean(VALUES))


@pytest.mark.parametrize("gone", ["corrected", "killed"])
def test_a_huge_reading_leaves_no_rounding_behind(gone):
    ether = ring(VALUES)
    ether.add("wild", 3e38, "0", "2")
    assert ether.settle() == exactly(3e38 / 6)
    if gone == "corrected":
        ether.update("wild", np.mean(VALUES))
    else:
        ether.kill("wild")
    assert ether.settle(3.1) == exactly(np.mean(VALUES))


def test_lambda_bounds_the_pull_of_a_wild_reading():
    ether = ring([1e9, *VALUES[1:]], {"algorithm.lambda": 5})
    assert ether.settle()[1:].mean() == exactly(np.mean(VALUES[1:]) + 5 * 2 / 4)
    ether.update("0", VALUES[0])
    assert ether.settle() == exactly(np.mean(VALUES))


@pytest.mark.parametrize(
    ("scale", "wild", "given"),
    [
        (1, 1e9, {}),
        (1, 3e38, {"algorithm.rho": 1}),
        pytest.param(1, 1e9, {"algorithm.lambda": 2}, marks=slow),
        pytest.param(1e-9, 3e38, {}, marks=slow),
        pytest.param(1e18, 1e30, {}, marks=slow),
    ],
)
def test_they_hold_the_median_against_a_wild_reading(scale, wild, given):
    ether = ring([wild, *np.multiply(VALUES[1:], scale)], MEDIAN | given)
    assert ether.settle() == exactly(20.4 * scale)
    ether.update("0", -wild)
    assert ether.settle() == exactly(19.9 * scale)


def test_a_peer_that_is_back_at_once_takes_its_name_back(caplog):
    ether = ring(VALUES, {"deadline": 60})
    ether.settle()
    ether.kill("0")
    ether.add("elsewhere", 5.0, "1", "4", name="0")
    assert ether.settle(2.5) == exactly(np.mean([5, *VALUES[1:]]))
    assert "refuse" not in caplog.text


@pytest.mark.parametrize("dials", [True, False])
@pytest.mark.parametrize(
    ("name", "value", "overrides", "words"),
    [
        ("x", [1, 2], {}, "has dimension 2"),
        ("x", 1, {"algorithm.rho": 2}, "runs edge-admm (rho = 2.0) on square"),
        ("x", 1, MEDIAN, "runs auto-edge-admm on absolute"),
        ("0", 1, {}, "the name '0' is taken"),
        ("1", 1, {}, "the name '1' is taken by a neighbour of '0'"),
    ],
)
def test_a_misfit_is_refused_once_at_each_end(name, value, overrides, words, dials, caplog):
    ether = ring(VALUES[:3])
    ether.settle()
    ether.add("misfit", value, name=name, overrides=overrides)
    ether.connect(*["0", "misfit"][:: -1 if dials else 1])
    ether.run(8)
    said = [it.message for it in caplog.records if it.levelno == logging.WARNING]
    assert sorted(it.startswith("refused") for it in said) == [False, True]
    assert all(words in it for it in said)
    assert ether.neighbours("misfit") == [] and ether.neighbours("0") == ["1", "2"]
    ether.kill("misfit")
    assert ether.estimates == exactly(np.mean(VALUES[:3]))


def test_another_version_is_refused_at_both_ends(caplog):
    ether, post = Ether(), Ether.post
    ether.post = lambda sender, to, frame: post(ether, sender, to, frame[:7] + b"\2" + frame[8:])
    ether.add("a", 1.0)
    ether.add("b", 2.0, "a")
    ether.run(5)
    assert [it.partition(":")[0] for it in caplog.messages] == ["refused a peer", "refused a"]
    assert "protocol version 2" in caplog.text and ether.estimates == exactly([1, 2])
    assert ether.frames <= 2 * 11


def test_all_may_have_the_same_list_of_addresses(caplog):
    ether = Ether()
    for name, value in zip("abc", VALUES, strict=False):
        ether.add(name, value, *"abc")
    assert ether.settle(5) == exactly(np.mean(VALUES[:3]))
    assert ether.neighbours("a") == ["b", "c"] and not caplog.text


@pytest.mark.parametrize("ends", "ab")
@pytest.mark.parametrize("again", ["ab", "ba"])
def test_a_link_that_either_end_has_ended_stays_down_until_one_asks_for_it(ends, again):
    ether = Ether()
    ether.add("a", 1.0, "b")
    ether.add("b", 3.0, "a")
    ether.settle()
    ether.cut = {"a"}  # so that the news of it is lost
    assert ether.members[ends].membership.disconnect("ab".replace(ends, ""))
    ether.connect(ends)
    ether.run(5)
    ether.cut = set()
    assert ether.settle(5) == exactly([1, 3])
    ether.connect(*again)
    assert ether.settle() == exactly(2)


@examples(15)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-9, 9) | st.none(), st.floats(0, 1))))
def test_any_history_ends_at_the_mean_of_the_living(history):
    ether, readings = Ether({"deadline": 1}), {"hub": 0.5}
    ether.add("hub", 0.5)
    for number, value, seconds in history[:8]:
        name = str(number)
        if name in readings and value is None:
            ether.kill(name)
            del readings[name]
        elif name in readings:
            readings[name] = value
            ether.update(name, value)
        elif value is not None:
            readings[name] = value
            ether.add(name, value, "hub", str((number + 1) % 4))
        ether.run(seconds**3)
    assert ether.settle(2) == pytest.approx(np.mean(list(readings.values())), abs=1e-10)


def test_a_newcomer_is_not_settled_until_its_neighbour_has_answered_or_is_missed(caplog):
    ether = Ether()
    ether.add("a", 1.0, "absent")
    ether.run(2.9)
    assert not ether.members["a"].settled
    assert ether.settle() == 1 and "no answer from absent" in caplog.text


def test_a_method_that_never_rests_still_links_up():
    class Restless(Algorithm):
        needs = Needs(rounds=False)

        def update(self, x, inbox, now):
            return x + 1

    ether = ring([1.0, 2.0], {"algorithm.name": Restless})
    ether.run(0.1)
    assert ether.neighbours("0") == ["1"] and not ether.members["0"].settled


def test_a_method_that_overflows_in_every_round_is_never_settled(caplog):
    class Overflowing(Algorithm):
        needs = Needs(rounds=False)

        def update(self, x, inbox, now):
            return x * np.inf if inbox else x

    ether = ring([1.0, 2.0], {"algorithm.name": Overflowing})
    for _ in range(20):
        ether.run(0.3)
        assert not all(member.settled for member in ether.members.values())
    assert "the numbers overflowed" in caplog.text


@pytest.mark.parametrize("dials", ["ab", "ba"])
@pytest.mark.parametrize("other", [{}, {"deadline": 20, "period": 0.5}])
def test_a_long_period_keeps_the_link_and_is_only_settled_at_the_answer(dials, other):
    ether = Ether()
    ether.add("a", 10.0, overrides=other)
    ether.add("b", 30.0, overrides={"deadline": 20, "period": 5})
    ether.connect(*dials)
    ether.run(1)
    for _ in range(1000):
        ether.run(0.41)
        assert ether.neighbours("a") == ["b"]
        assert all(it.estimate == exactly(20) for it in ether.members.values() if it.settled)
    assert all(it.settled for it in ether.members.values())


@pytest.mark.parametrize("apart", [2e-14, 1e-12, 3e-11, 1e-9])
def test_a_median_of_readings_that_differ_by_rounding_settles(apart):
    ether = ring([20.1, 20.1 + apart, 20.1 - apart, 19, 85], MEDIAN)
    assert ether.settle(at_most=5) == exactly(20.1)
