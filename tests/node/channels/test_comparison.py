import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import examples

from peeropt.node.channels.comparison import Comparison
from peeropt.node.channels.interface import MAX_EXCHANGES

MOST_EXCHANGES = 18
LARGEST = float(np.finfo(float).max)
finite = st.floats(allow_nan=False, allow_infinity=False)
pairs = st.one_of(
    st.tuples(finite, finite),
    finite.map(lambda x: (x, x)),
    finite.map(lambda x: (x, math.nextafter(x, 0))),
    finite.map(lambda x: (-x, x)),
)
widths = st.integers(-1074, 900).map(lambda exponent: math.ldexp(1, exponent))
EXTREMES = [0.0, -0.0, 5e-324, -5e-324, LARGEST, -LARGEST, math.nextafter(LARGEST, 0), 1.0]


@pytest.fixture(autouse=True)
def overflow_is_silent_as_in_an_agent():
    with np.errstate(all="ignore"):
        yield


def settle(links, centre=0.0, move=1.0):
    """`links` maps (i, j) to what i shows j. Returns the nodes' ends, and each link's payloads."""
    ends, said = {}, defaultdict(list)
    for i in {i for i, _ in links}:
        shown = {j: np.array(x, float) for (one, j), x in links.items() if one == i}
        centres = [np.full(len(x), centre) for x in shown.values()]
        ends[i] = Comparison(list(shown), list(shown.values()), centres, [move] * len(shown))
    for _ in range(MOST_EXCHANGES):
        mail = {i: end.payloads() for i, end in ends.items() if end.unsettled}
        for i, payloads in mail.items():
            ends[i].receive({j: mail[j][i] for j in payloads})
            for j, payload in payloads.items():
                said[i, j].append(payload)
    assert not any(end.unsettled or end.rejected for end in ends.values())
    return ends, said


def signs(end, j):
    return np.sign(end.gaps[end.places[j]]).tolist()


def true_signs(mine, theirs):
    return [(y > x) - (y < x) for x, y in zip(mine, theirs, strict=True)]


@examples(400)
@given(st.lists(pairs, min_size=1, max_size=40), finite, widths)
@example([(a, b) for a in EXTREMES for b in EXTREMES], 0.0, 1.0)
@example([(a, b) for a in EXTREMES for b in EXTREMES], LARGEST, 2.0**900)
@example([(a, b) for a in EXTREMES for b in EXTREMES], 0.0, 5e-324)
@example([(a, a) for a in EXTREMES], -LARGEST, 5e-324)
def test_any_two_floats_are_compared_exactly_and_it_ends(values, centre, width):
    a, b = zip(*values, strict=True)
    (one, other) = map(settle({(0, 1): a, (1, 0): b}, centre, width)[0].get, (0, 1))
    assert signs(one, 1) == true_signs(a, b)
    assert signs(other, 0) == true_signs(b, a)
    assert one.split.tobytes() == other.split.tobytes()
    assert np.isfinite(one.split).all()


@pytest.mark.parametrize("length", [1, 16, 17, 200])
@pytest.mark.parametrize("seed", range(5))
def test_a_link_says_the_same_whatever_the_other_links_do(length, seed):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=length) * 10.0 ** rng.integers(-3, 6, length)
    x = common + rng.normal(size=(4, length)) * 10.0 ** rng.integers(-20, 1, (4, length))
    links = {(i, j): x[i].tolist() for i, j in itertools.permutations(range(4), 2)}
    ends, said = settle(links)
    for i, j in links:
        assert signs(ends[i], j) == true_signs(links[i, j], links[j, i])
        assert said[i, j] == settle({(i, j): x[i], (j, i): x[j]})[1][i, j]


@pytest.mark.parametrize(("length", "cells"), [(16, 255), (200, 15)])
def test_a_first_cell_is_no_finer_than_a_255th_of_the_window(length, cells):
    def first_cell(x):
        return settle({(0, 1): [x] * length, (1, 0): [-1e9] * length}, move=0.75)[1][0, 1][0]

    grid = np.linspace(-1, 1, 511)  # two points to such a cell
    counts = Counter(map(first_cell, grid))
    assert min(counts.values()) >= 2 and 7 < len(counts) <= cells


@pytest.mark.parametrize(("tie", "exchanges"), [(0.3, 8), (0.0, 9)])
def test_a_tie_near_the_centre_does_not_go_through_all_floats(tie, exchanges):
    _, said = settle({(0, 1): [tie], (1, 0): [tie]}, centre=tie + 0.0123, move=0.1)
    assert len(said[0, 1]) == exchanges


@pytest.mark.parametrize("bad", [None, b"", b"\xff", b"\x00\x00"])
def test_a_neighbour_that_fails_to_answer_does_not_disturb_the_others(bad):
    end = Comparison([1, 2], [np.zeros(1)] * 2, [np.zeros(1)] * 2, [1.0] * 2)
    end.receive(end.payloads())
    end.payloads()
    end.receive({2: b"\xfe"} | ({} if bad is None else {1: bad}))
    assert list(end.places) == [2] and signs(end, 2) == [1] and not end.unsettled
    assert end.rejected == (bad is not None)


@given(st.lists(finite, min_size=1, max_size=40), widths, st.integers(0, MOST_EXCHANGES))
def test_a_liar_who_echoes_cells_can_neither_keep_it_going_nor_spoil_the_split(
    values, width, echoes
):
    honest = Comparison([1], [np.array(values)], [np.zeros(len(values))], [width])
    for exchange in range(MOST_EXCHANGES):
        if honest.unsettled:
            said = honest.payloads()[1]
            honest.receive({1: said if exchange < echoes else b"\xee" * len(said)})
    assert not honest.unsettled and np.isfinite(honest.split).all()


def test_the_links_allow_that_many_exchanges():
    assert MOST_EXCHANGES <= MAX_EXCHANGES
