import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import examples

from peeropt.node.channels.comparison import Comparison
from peeropt.node.channels.interface import MAX_EXCHANGES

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


@examples(400)
@given(st.lists(pairs, min_size=1, max_size=40), finite, widths)
@example([(a, b) for a in EXTREMES for b in EXTREMES], 0.0, 1.0)
@example([(a, b) for a in EXTREMES for b in EXTREMES], LARGEST, 2.0**900)
@example([(a, a) for a in EXTREMES], -LARGEST, 5e-324)
def test_any_two_floats_are_compared_exactly_and_it_ends(values, centre, width):
    a, b = np.array(values).T.copy()
    one, other = (Comparison(x, np.full(len(a), centre), width) for x in (a, b))
    for _ in range(MAX_EXCHANGES):
        if not one.settled:
            said, answered = one.speak(), other.speak()
            one.hear(answered)
            other.hear(said)
    assert one.settled and other.settled
    assert one.signs.tolist() == [(y > x) - (y < x) for x, y in values]
    assert (other.signs == -one.signs).all()
    assert one.split.tobytes() == other.split.tobytes()
    assert np.isfinite(one.split).all()


@given(st.lists(finite, min_size=1, max_size=40), widths)
def test_a_liar_who_echoes_every_cell_cannot_keep_it_going(values, width):
    honest = Comparison(np.array(values), np.zeros(len(values)), width)
    for _ in range(MAX_EXCHANGES):
        if not honest.settled:
            honest.hear(honest.speak())
    assert honest.settled
